"""Packed bytes from a program: any that the user names, or the one that drives a USB device."""

import os
from pathlib import PurePath

from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.generators.file import StreamDriver
from streammon_drivers.options import Options
from streammon_drivers.platforms import system
from streammon_drivers.readings import Reading, Source
from streammon_drivers.transports.program import Program
from streammon_drivers.transports.stream import Stream
from streammon_drivers.transports.usb import UsbDevice

START_SECONDS = 2.0
"""A program that fails this soon, with nothing sent, never started."""


class ProgramOutput(StreamDriver):
    """The source `program`. Its arguments may hold a secret, so only its name is announced."""

    def __init__(self, options: Options) -> None:
        super().__init__(options.flag("raw"))
        command = options.required_target("a command", "'head -c 1000000 /dev/urandom'")
        try:
            self.command = system.split_command(command)
            self.title = f"the program {PurePath(self.command[0]).name}"
        except (ValueError, IndexError) as error:
            raise InputError("The command after program: is empty or has an open quote.") from error

    def connect(self) -> Stream:
        return Program(self.command)


class MakersProgram(StreamDriver):
    """A device that only its maker's program can read. Unlike a plain program, it is restarted."""

    waits = False
    reconnects = True
    program: str
    """Looked for on the PATH, unless the source's target gives its path."""

    def __init__(self, options: Options) -> None:
        super().__init__(insisted=False)
        self.program = options.target or self.program
        self.serial_number = options.text("serial")
        self.arguments: list[str] = []

    @classmethod
    def spec_for(cls, name: str, device: UsbDevice) -> str:
        return f"{name},serial={device.serial_number}" if device.serial_number else name

    @property
    def command(self) -> list[str]:
        return [self.program, *self.arguments]

    def connect(self) -> Stream:
        # These would change the output without the recording knowing.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("INFNOISE_")}
        program = Program(self.command, environment)
        program.ready(START_SECONDS)
        return program

    def open(self) -> Source:
        self.details = {
            "command": system.join_command([PurePath(self.program).stem, *self.arguments])
        }
        try:
            return super().open()
        except DeviceError as error:
            raise InputError(f"{error}: check that the {self.title} is plugged in.") from error

    def read(self) -> list[Reading]:
        try:
            return super().read()
        except EOFError:
            raise DeviceError(f"{self.program} stopped sending") from None
