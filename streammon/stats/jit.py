"""The one way to compile a kernel."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

log = logging.getLogger(__name__)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged or full cache costs a compilation, never the run."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba would watch the kernel's own file only, and keep a callee that changed elsewhere.
        index = self._cache_file
        index._source_stamp = index._source_stamp, _digest_of_all_statistics()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own method would first import its whole compiler, which takes half a second.
        rtsys.initialize(target_context)
        try:
            loaded = self._load_overload(sig, target_context)
        except Exception:  # unpickling a torn file can raise anything
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce_compilation()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


@cache
def _digest_of_all_statistics() -> str:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _announce_compilation() -> None:
    log.info("Compiling the statistics for this machine; later launches reuse them.")


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL, and cache on disk where that is possible.

    No fastmath: it breaks NaN checks, and lets the compiler reorder sums. The kernels of every
    launch make no arrays: loading one that does imports a tenth of a second more of numba.
    """
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no writable cache folder
        kernel._cache = _ForgivingCache(function)
    return cast(Kernel, kernel)


def inlined(function: Kernel) -> Kernel:
    """A helper that is compiled into the kernels that call it."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))
