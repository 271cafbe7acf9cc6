"""The kinds of stream, and how the values of each become trials with a time."""
