"""Failures that a user can act on. Each message names the thing, the cause and what to do."""


class StreammonError(Exception):
    """Shown to the user as one message, without a traceback."""

    exit_status = 2


class InputError(StreammonError, ValueError):
    """A file, option or source that cannot be used as given."""


class DeviceError(StreammonError):
    """A device or disk is absent, or gave out."""

    exit_status = 3


class Terminated(DeviceError):
    """A source's program was told to stop, as a service manager tells every process at once."""
