"""Packed bytes from a program: any that the user names, or the one that drives a USB device."""

import os
import shutil
import time
from pathlib import PurePath

from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.generators.file import StreamDriver
from streammon_drivers.options import Options
from streammon_drivers.platforms import system
from streammon_drivers.readings import Reading, Source
from streammon_drivers.transports.program import Program
from streammon_drivers.transports.stream import Stream
from streammon_drivers.transports.usb import UsbDevice
from streammon_drivers.units import format_duration

SILENCE_SECONDS = 5.0
"""A maker's program that sends nothing for this long has no device, though it may not say so."""
START_SECONDS = 5.0
"""How much longer it may take to send its first data."""


class ProgramOutput(StreamDriver):
    """The source `program`. Its arguments may hold a secret, so only its name is announced."""

    def __init__(self, options: Options) -> None:
        super().__init__(options)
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
    """Its name, and its service's. Looked for on the PATH and in sbin, unless a path is given."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self.program = options.target or self.program
        self.serial_number = options.text("serial")
        self.arguments: list[str] = []
        self.silence_seconds = SILENCE_SECONDS

    @classmethod
    def spec_for(cls, name: str, device: UsbDevice) -> str:
        return f"{name},serial={device.serial_number}" if device.serial_number else name

    @property
    def command(self) -> list[str]:
        return [self.program, *self.arguments]

    def launch(self, arguments: list[str]) -> Program:
        folders = os.pathsep.join([*os.get_exec_path(), *system.ADMIN_FOLDERS])
        # INFNOISE_ would change the output unrecorded, and seedd would speak to systemd for us.
        withheld = "INFNOISE_", "NOTIFY_SOCKET"
        environment = {k: v for k, v in os.environ.items() if not k.startswith(withheld)}
        program = shutil.which(self.program, path=folders) or self.program
        return Program([program, *arguments], environment)

    def connect(self) -> Stream:
        self.details = {
            "command": system.join_command([PurePath(self.program).stem, *self.arguments])
        }
        self._heard = time.monotonic() + START_SECONDS
        program = self.launch(self.arguments)
        program.ready(START_SECONDS + SILENCE_SECONDS)
        return program

    def open(self) -> Source:
        try:
            source = super().open()
            if not self._early:
                self._check_silence()
        except DeviceError as error:
            self.close()
            advice = f"check that the {self.title} is plugged in and that no other program holds it"
            if system.IS_POSIX:
                advice += (
                    f", as Debian's service does (`sudo systemctl stop {type(self).program}`), "
                    "and that you may open it (`streammon devices --udev`)"
                )
            raise InputError(f"{error}: {advice}.") from error
        return source

    def read(self) -> list[Reading]:
        try:
            readings = super().read()
        except EOFError:
            raise DeviceError(f"{self.program} stopped sending") from None
        if readings:
            self._heard = time.monotonic()
        self._check_silence()
        return readings

    def _check_silence(self) -> None:
        if time.monotonic() - self._heard >= self.silence_seconds:
            quiet = format_duration(self.silence_seconds)
            raise DeviceError(f"{PurePath(self.program).stem} has sent nothing for over {quiet}")
