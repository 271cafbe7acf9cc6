"""The session file: `writer` makes one, `session` reads it, `verification` checks it."""
