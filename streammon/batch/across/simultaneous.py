"""The network variance of generators that ran at the same time, in one file or in several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from streammon.batch.results import Case, Input, Network, SeriesKey
from streammon.batch.seconds import DeviceSeconds
from streammon.stats.network import TOO_LONG, NetworkVariance, network_of_rows
from streammon.stats.seconds import SecondRows

FEWEST_SHARED = 10
"""Files are aligned if they share so many seconds. Successive logs often share a few."""
MOST_CHECKED_FOR_COPIES = 100

Devices = dict[SeriesKey, DeviceSeconds]


def network_of(cases: Sequence[Case]) -> NetworkVariance | None:
    """That of one file's generators, if it has several."""
    devices = _devices(cases)
    if len(devices) < 2:
        return None
    if not all(device.is_whole for device in devices.values()):
        return NetworkVariance(len(devices), 0, reason=TOO_LONG)
    return network_of_rows(_rows(devices), sum(map(bool, devices.values())))


def networks(cases: Sequence[Case], inputs: Sequence[Input]) -> tuple[Network, ...]:
    """One for each set of files that overlap in time, and for each other file that has its own."""
    found = [*_aligned(_devices([case for case in cases if not case.overlaps]))]
    aligned = {path for network in found for path in network.files}
    own = [Network((one.path,), one.network) for one in inputs if one.network]
    return (*found, *(n for n in own if not (n.result.reason or n.files[0] in aligned)))


def _aligned(devices: Devices) -> Iterator[Network]:
    for together in _overlapping({key: one for key, one in devices.items() if len(one)}):
        files = tuple(dict.fromkeys(file for file, _ in together if file))
        if len(files) < 2:
            continue
        if not all(device.is_whole for device in together.values()):
            yield Network(files, NetworkVariance(len(together), 0, reason=TOO_LONG))
            continue
        together = _without_copies(together)
        by_file: dict[Path | None, Devices] = {}
        for key, device in together.items():
            by_file.setdefault(key[0], {})[key] = device
        parts = list(map(_rows, by_file.values()))
        rows = SecondRows.merged(parts)
        if sum(map(len, parts)) - len(rows) >= FEWEST_SHARED * (len(files) - 1):
            yield Network(files, network_of_rows(rows, sum(map(bool, together.values()))))


def _overlapping(devices: Devices) -> Iterator[Devices]:
    """Sets of files whose spans overlap, directly or through others."""
    spans: dict[Path | None, tuple[int, int]] = {}
    for (file, _), device in devices.items():
        first, last = spans.get(file, device.span)
        spans[file] = min(first, device.span[0]), max(last, device.span[1])
    sets: dict[Path | None, int] = {}
    number = reached = 0
    for file, (first, last) in sorted(spans.items(), key=lambda item: item[1]):
        if not sets or min(reached, last) - first + 1 < FEWEST_SHARED:
            number, reached = number + 1, last
        sets[file], reached = number, max(reached, last)
    together: dict[int, Devices] = {}
    for key, device in devices.items():
        together.setdefault(sets[key[0]], {})[key] = device
    return iter(together.values())


def _without_copies(devices: Devices) -> Devices:
    """Where two files hold the same trials at the same times, those count once."""
    kept = dict(devices)
    for one, other in combinations(devices if len(devices) <= MOST_CHECKED_FOR_COPIES else (), 2):
        if one[0] != other[0]:
            a, b = kept[one], kept[other]
            _, in_a, in_b = np.intersect1d(a.seconds, b.seconds, True, return_indices=True)
            if len(in_a) >= FEWEST_SHARED and np.array_equal(a.trials[in_a], b.trials[in_b]):
                rest = np.delete(np.arange(len(b)), in_b)
                kept[other] = replace(b, seconds=b.seconds[rest], trials=b.trials[rest])
    return kept


def _devices(cases: Sequence[Case]) -> Devices:
    """The runs or segments of one series are one device. Controls are none."""
    parts: dict[SeriesKey, list[DeviceSeconds]] = {}
    for case in cases:
        if case.seconds is not None and not case.is_control:
            parts.setdefault(case.series, []).append(case.seconds)
    return {key: DeviceSeconds.joined(own) for key, own in parts.items()}


def _rows(devices: Devices) -> SecondRows:
    """Merged in batches, so that a fleet's rows are never all held apart."""
    rows, waiting = SecondRows.merged([]), []
    for device in devices.values():
        waiting.append(SecondRows.of_device(device.seconds, device.trials, device.null))
        if sum(map(len, waiting)) >= 4 * len(rows):
            rows, waiting = SecondRows.merged([rows, *waiting]), []
    return SecondRows.merged([rows, *waiting])
