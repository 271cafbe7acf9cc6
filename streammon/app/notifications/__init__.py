"""Tells someone of alarms, their ends and the verdict: `--on-alarm` and `--notify`."""
