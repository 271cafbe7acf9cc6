"""The statistics of a converter's samples: their codes, spectrum, correlation and health."""
