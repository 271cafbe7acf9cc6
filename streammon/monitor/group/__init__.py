"""Statistics over several generators, whose trials are aligned by the second."""
