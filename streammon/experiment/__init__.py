"""Planned experiments: the plan, the order of its runs, and their conduct."""
