"""A session or a data file, opened as readings for `replay` and `analyze`."""
