"""Readers of other programs' files. `reader.read_file` is the way in."""
