"""Saves any monitor's state as plain arrays and JSON, and builds it again.

It walks the objects' attributes, so an updater needs no code of its own to be saved. Nothing is
pickled, and loading runs no code that the data names: only a class of `ALLOWED` modules is made,
and that without calling it. Attributes named in a class's `NOT_SAVED` come back as None.
"""

import json
import sys
import zlib
from collections import Counter, deque
from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

ALLOWED = (
    "streammon.stats.",
    "streammon.kinds.",
    "streammon.methods.",
    "streammon.monitor.",
    "streammon.core.alarms.",
    "streammon.live.repeats.",
    "streammon_drivers.readings.",
)
MAX_BYTES = 256 << 20
"""Of one state, unpacked. A monitor's takes under 1 MB."""
ALIGNMENT = 64
"""Arrays keep their place within a cache line, on which the kernels' speed depends."""

_COLLECTIONS: dict[str, Any] = {cls.__name__: cls for cls in (list, tuple, set, frozenset)}
_MAPPINGS: dict[str, Any] = {cls.__name__: cls for cls in (dict, Counter)}


class StateError(Exception):
    """Something that cannot be saved, or saved data that cannot be loaded."""


def dump(value: object) -> bytes:
    saver = _Saver()
    tree = saver.save(value)
    layouts, memory = _pack(saver.arrays)
    return zlib.compress(json.dumps([tree, layouts]).encode() + b"\0" + memory.tobytes(), 1)


def load(data: bytes) -> Any:
    try:
        text, _, packed = zlib.decompressobj().decompress(data, MAX_BYTES).partition(b"\0")
        tree, layouts = json.loads(text)
        memory = _aligned(len(packed))
        memory[:] = np.frombuffer(packed, np.uint8)
        return _Loader([_view(memory, *layout) for layout in layouts]).load(tree)
    except (ValueError, TypeError, LookupError, AttributeError, RuntimeError, zlib.error) as error:
        raise StateError(repr(error)) from None


class _Saver:
    """Makes a tree of `[tag, ...]` lists. What is met again becomes a reference, and stays one."""

    def __init__(self) -> None:
        self.arrays: list[NDArray[Any]] = []
        self._met: dict[int, tuple[int, object]] = {}

    def save(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) in self._met:
            return ["again", self._met[id(value)][0]]
        self._met[id(value)] = len(self._met), value  # held, so that no other gets its id
        return self._parts(value)

    def _parts(self, value: Any) -> list[Any]:
        cls = type(value)
        if cls is np.ndarray or isinstance(value, np.generic):
            self.arrays.append(np.asarray(value))
            return ["array" if cls is np.ndarray else "scalar", len(self.arrays) - 1]
        if cls is bytes:
            return ["bytes", value.hex()]
        if cls is np.random.Generator:
            return ["generator", self.save(value.bit_generator.state)]
        if cls is deque:
            return ["deque", value.maxlen, *map(self.save, value)]
        if cls in _COLLECTIONS.values():
            return [cls.__name__, *map(self.save, value)]
        if cls in _MAPPINGS.values():
            return [cls.__name__, *(self.save(part) for pair in value.items() for part in pair)]
        name = f"{cls.__module__}.{cls.__qualname__}"
        if _allowed(name) is not cls or isinstance(value, dict | list | Enum):
            raise StateError(f"a {name} cannot be saved")
        if isinstance(value, tuple):
            return ["record", name, *map(self.save, value)]
        return ["object", name, {key: self.save(part) for key, part in _attributes(value)}]


class _Loader:
    def __init__(self, arrays: list[NDArray[Any]]) -> None:
        self._arrays = arrays
        self._met: dict[int, Any] = {}
        self._count = 0

    def load(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        tag, *parts = node
        if tag == "again":
            return self._met[parts[0]]
        number, self._count = self._count, self._count + 1
        if tag == "object":  # known before its attributes are, which may refer back to it
            made = self._met[number] = object.__new__(_required(parts[0]))
            for key, part in parts[1].items():
                object.__setattr__(made, _plain(key), self.load(part))
        else:
            self._met[number] = self._built(tag, parts)
        return self._met[number]

    def _built(self, tag: str, parts: list[Any]) -> Any:
        match tag:
            case "array":
                return self._arrays[parts[0]]
            case "scalar":
                return self._arrays[parts[0]][()]
            case "bytes":
                return bytes.fromhex(parts[0])
            case "generator":
                generator = np.random.default_rng(0)
                generator.bit_generator.state = self.load(parts[0])
                return generator
            case "deque":
                return deque(map(self.load, parts[1:]), parts[0])
            case "record":
                return tuple.__new__(_required(parts[0]), map(self.load, parts[1:]))
        values = list(map(self.load, parts))
        if tag in _MAPPINGS:
            return _MAPPINGS[tag](dict(zip(values[::2], values[1::2], strict=True)))
        return _COLLECTIONS[tag](values)


def _allowed(name: str) -> Any:
    """The class of this full name, if it is defined in an allowed module that is imported."""
    module, _, own_name = name.rpartition(".")
    found = getattr(sys.modules.get(module), own_name, None) if name.startswith(ALLOWED) else None
    return found if isinstance(found, type) and found.__module__ == module else None


def _required(name: str) -> Any:
    if (cls := _allowed(name)) is None:
        raise StateError(f"{name} is not among the allowed classes")
    return cls


def _plain(attribute: str) -> str:
    if attribute.startswith("__"):
        raise StateError(f"{attribute} is no attribute of a state")
    return attribute


def _attributes(value: object) -> Iterator[tuple[str, object]]:
    slots = (slot for cls in type(value).__mro__ for slot in vars(cls).get("__slots__", ()))
    for key in (*getattr(value, "__dict__", ()), *slots):
        if not key.startswith("__") and hasattr(value, key):
            yield key, None if key in getattr(value, "NOT_SAVED", ()) else getattr(value, key)


def _pack(arrays: list[NDArray[Any]]) -> tuple[list[Any], NDArray[np.uint8]]:
    """One block of memory, and each array's layout in it. Arrays that overlap still do."""
    layouts: list[Any] = [None] * len(arrays)
    bounds = [byte_bounds(array) if array.size else (0, 0) for array in arrays]
    size = reached = shift = 0
    for place in sorted(range(len(arrays)), key=bounds.__getitem__):
        array, (low, high) = arrays[place], bounds[place]
        if low >= reached:
            shift = size + (low - size) % ALIGNMENT - low
        reached = max(reached, high)
        size = reached + shift
        offset = array.ctypes.data + shift if array.size else 0
        dtype = dtype_to_descr(array.dtype), array.dtype.isalignedstruct
        layouts[place] = [*dtype, array.shape, offset, array.strides, array.flags.writeable]
    memory = _aligned(size)
    for array, layout in zip(arrays, layouts, strict=True):
        _view(memory, *layout[:-1])[...] = array
    return layouts, memory


def _view(
    memory: NDArray[np.uint8],
    descr: Any,
    aligned: bool,
    shape: Any,
    offset: int,
    strides: Any,
    writeable: bool = True,
) -> NDArray[Any]:
    descr = descr if isinstance(descr, str) else [tuple(each) for each in descr]
    dtype = descr_to_dtype(descr)
    if aligned:
        dtype = np.dtype([(name, dtype[name]) for name in dtype.names or ()], align=True)
    if dtype.hasobject:
        raise StateError("an array of objects is no plain array")
    array: NDArray[Any] = np.ndarray(shape, dtype, memory, offset, strides)
    array.flags.writeable = writeable
    return array


def _aligned(size: int) -> NDArray[np.uint8]:
    memory = np.zeros(size + ALIGNMENT, np.uint8)
    return memory[-memory.ctypes.data % ALIGNMENT :][:size]
