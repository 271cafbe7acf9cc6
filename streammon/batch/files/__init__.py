"""Which files a study has: their names, labels, hashes and copies."""
