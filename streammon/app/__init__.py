"""Runs a live session: its sources, recording, publishing, output and signals."""
