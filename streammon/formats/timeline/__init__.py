"""Rows that have times: kept compactly, put in order, and cut at their gaps."""
