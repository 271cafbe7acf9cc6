"""How bytes reach a driver: a serial port, a file or pipe, a program."""
