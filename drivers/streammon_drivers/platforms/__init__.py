"""What differs between operating systems: `system` is one of two modules with the same names."""

import sys

if sys.platform == "win32":
    from streammon_drivers.platforms import windows as system
else:
    from streammon_drivers.platforms import posix as system

__all__ = ["system"]
