"""The decorators that compile kernels with numba.

numba's public cache raises on a damaged file, and keeps stale code when a callee in another file
changes. So its cache class, which is private, is extended here. Whatever goes wrong with that on
another version of numba costs a compilation and nothing else.
"""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

log = logging.getLogger(__name__)

_STATS = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from streammon\.stats\b\.?([\w.]*) import (\(.*?\)|[^\n]*)", re.M | re.S)
_QUICK_LOAD_TESTED_ON = "0.68."
_may_compile = ContextVar("may_compile", default=True)


class NotCached(Exception):
    """A kernel that would have to be compiled was called within `cached_only`."""


@contextmanager
def cached_only() -> Iterator[None]:
    """Within this, the calling thread raises `NotCached` in place of compiling."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL, and cache on disk where that is possible.

    No fastmath: it breaks NaN checks, and lets the compiler reorder sums. The kernels of every
    launch make no arrays: loading one that does imports a tenth of a second more of numba.
    """
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(Exception):  # no writable cache folder, or numba's cache has changed
        kernel._cache = _cache_class()(function)
    return cast(Kernel, kernel)


def inlined(function: Kernel) -> Kernel:
    """A helper that is compiled into the kernels that call it."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))


def also_in_kernels(function: Kernel) -> Kernel:
    """A function that kernels can call, and that Python calls without compiling it."""
    return cast(Kernel, register_jitable(function))


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache

    class SafeCache(FunctionCache):  # type: ignore[misc]
        def __init__(self, function: Any) -> None:
            super().__init__(function)
            if not hasattr(self._cache_file, "_source_stamp"):
                raise NotImplementedError("stale code could not be told from fresh")
            self._cache_file._source_stamp = _source_digest(Path(function.__code__.co_filename))

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                loaded = self._load(sig, target_context)
            except Exception:  # unpickling a torn file can raise anything
                loaded = None
                with suppress(Exception):
                    self.flush()
            if loaded is None:
                _announce_compilation()
                if not _may_compile.get():
                    raise NotCached
            return loaded

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(Exception):
                super().save_overload(sig, data)

        def _load(self, sig: Any, target_context: Any) -> Any:
            if not numba.__version__.startswith(_QUICK_LOAD_TESTED_ON):
                return super().load_overload(sig, target_context)
            # numba's own method first imports its whole compiler, which takes half a second.
            from numba.core.runtime import rtsys

            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)

    return SafeCache


@cache
def _source_digest(module: Path) -> str:
    """The hash of a module and of all that it imports from `stats`, however indirectly."""
    found, waiting = set(), [module]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imported_by(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(found))).hexdigest()


@cache
def _imported_by(module: Path) -> list[Path]:
    files: list[Path] = []
    for parent, names in _IMPORT.findall(module.read_bytes()):
        path = _STATS.joinpath(*parent.decode().split("."))
        files += path.with_suffix(".py"), path / "__init__.py"
        if path.is_dir():
            files += (path / f"{name}.py" for name in re.findall(r"\w+", names.decode()))
    return [file for file in files if file.is_file()]


@cache
def _announce_compilation() -> None:
    log.info("Compiling the statistics for this machine; later launches reuse them.")
