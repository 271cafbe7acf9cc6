"""RngKit's .bin and .csv, whose names state the sample size and interval."""

import re

from streammon.formats.bits.binary import byte_stream
from streammon.formats.contents import Contents
from streammon.formats.datafile import DataFile
from streammon.formats.kinds.columns import is_named, stated
from streammon.formats.kinds.trials import trial_streams
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile
from streammon_drivers.readings import MAX_TRIAL_BITS

_NAME = re.compile(r"\d{8}[t-]\d{6}_[a-z\d_]*?s([1-9]\d{0,8})_i(\d{1,6})", re.IGNORECASE | re.ASCII)
_ROW = re.compile(
    r'^[ "]*\d{8}T\d\d:\d\d:\d\d[ "]*[,;\t][ "]*\d+[ ",;\t]*$|\bsample_index\W+captured_at_utc\b',
    re.MULTILINE | re.IGNORECASE,
)


def has_rngkit_name(file: DataFile) -> bool:
    return bool(_NAME.search(file.name))


def recognises(text: TextFile) -> bool:
    is_trials = text.file.options.kind in (None, "trials")  # Other loggers write such stamps too.
    return has_rngkit_name(text.file) or (is_trials and bool(_ROW.search(text.head[:2000])))


@known_format("an RngKit log", ("trials",), recognises, has_columns=True)
def read(text: TextFile) -> Contents:
    file, name = text.file, _NAME.search(text.file.name)
    bits = file.own_trial_bits(int(name[1])) if name else file.options.trial_bits
    if bits is None:
        raise file.error(
            "this RngKit log has lost the name that states its sample size (as in _s2048_i1); "
            "add --trial-bits."
        )
    if bits > MAX_TRIAL_BITS:
        raise file.error(
            f"its samples of {bits:,} bits exceed a trial's {MAX_TRIAL_BITS:,}; read the .bin."
        )
    table = TextTable(text)
    numeric = [column for column in table.columns if column.holds == "numbers"]
    columns = stated(table) or [c for c in numeric if is_named(c, "ones")] or numeric
    if len(columns) != 1:
        raise file.error("an RngKit log has one column of trials; name it with --column.")
    # RngKit sleeps between samples, so its stamps drift and now and then skip a second.
    longest_step = 2 * int(name[2]) + 1 if name else None
    series = trial_streams(table, columns, bits, longest_step)
    return file.contents(
        "an RngKit log", "trials", [*table.how, f"trials of {bits:,} bits"], series
    )


def read_capture(file: DataFile) -> Contents:
    """Read a .bin. A sample is a trial, as in its log, unless the user gives another size."""
    name = _NAME.search(file.name)
    assert name
    size = int(name[1])
    own = file.options.trial_bits is None and size <= MAX_TRIAL_BITS and size % 8 == 0
    how = "each is a trial" if own else "they are joined into one stream"
    return file.contents(
        "an RngKit capture",
        "bytes",
        [f"packed samples of {size:,} bits, by its name", how],
        [byte_stream(file, size if own else None)],
    )
