"""Makes a case, one series with its tests, from each part of a file or a session."""
