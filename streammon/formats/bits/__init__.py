"""A generator's bits: packed, one to a byte, or written as text."""
