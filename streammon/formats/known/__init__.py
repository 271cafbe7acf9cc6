"""Formats that other programs write, recognised without being told."""
