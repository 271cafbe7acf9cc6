"""The tests that take several cases together."""
