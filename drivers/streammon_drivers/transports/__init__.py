"""How bytes reach a driver: a serial port, a file or pipe, a program."""

IDLE_SECONDS = 0.1
"""How long a read waits for data before it returns nothing."""
