"""`--http`: a station's read-only page, its state as JSON, and its metrics."""
