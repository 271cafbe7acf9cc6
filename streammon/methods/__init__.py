"""The statistics as the product offers them: a file for each, found by `registry`."""
