"""Hands a grid to the reader of its kind of data."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from streammon.formats.contents import Contents, Series
from streammon.formats.grid import Grid
from streammon.formats.kinds.counts import read_counts
from streammon.formats.kinds.labelled_rows import LabelledRows, split_by_labels
from streammon.formats.kinds.loading import read_values
from streammon.formats.kinds.pulses import read_pulses
from streammon.formats.kinds.sweeps import read_sweeps
from streammon.formats.kinds.trials import read_bits, read_trials, side_by_side
from streammon.formats.options import Kind

KINDS_OF_NUMBERS = "trials, pulses, intervals, counts, values, zscores, events, sweeps or bytes"
_READERS: dict[Kind, Callable[[Grid], tuple[list[str], list[Series]]]] = {
    "bytes": read_bits,
    "bits": read_bits,
    "samples": read_bits,
    "events": read_bits,
    "trials": read_trials,
    "pulses": read_pulses,
    "intervals": read_pulses,
    "counts": read_counts,
    "values": read_values,
    "zscores": read_values,
    "sweeps": read_sweeps,
}


def read_grids(grids: Sequence[Grid], format: str, kind: Kind) -> Contents:
    """Read the `grids`, which are parts of one file, as this kind."""
    grids = [part for grid in grids for part in split_by_labels(grid)]
    parts = [_READERS[kind](grid) for grid in grids]
    how = dict.fromkeys([*grids[0].how, *(clause for clauses, _ in parts for clause in clauses)])
    series = [one for _, several in parts for one in several]
    rows = side_by_side(grids[0]) if kind == "trials" and len(grids) == 1 < len(series) else None
    if rows is not None:
        how["for the network variance, each row is one second"] = None
    labels = {
        one.name: grid.labels
        for grid, (_, several) in zip(grids, parts, strict=True)
        if isinstance(grid, LabelledRows)
        for one in several
    }
    contents = grids[0].file.contents(f"{format} of {kind}", kind, list(how), series, rows)
    return replace(contents, labels=labels)
