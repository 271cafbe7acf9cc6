"""`assess`: the samples of a file, a session or a source, and their min-entropy by SP 800-90B."""
