"""A real-time monitor for hardware random number generators and Geiger counters."""

__version__ = "0.1.0"
