"""Statistics that stay valid however long a source runs and however often someone looks."""
