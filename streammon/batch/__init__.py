"""After the session: files become cases, cases are tested, and their results are combined."""
