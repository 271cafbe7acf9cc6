"""The options that say how to read a file, shared by `analyze` and `replay`.

Each is named after the field of `ReadOptions` that it fills, and defaults to None.
"""

from typing import Annotated

import typer

from streammon.formats.options import Kind

KindOption = Annotated[
    Kind | None,
    typer.Option(
        "--as",
        metavar="KIND",
        case_sensitive=False,
        help="What the file holds: bytes, bits, samples, trials, events, pulses, intervals, "
        "counts, values or sweeps. Known formats need none.",
    ),
]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        "--column", metavar="NAMES", help="Columns to read, by name or number: CPS, 2,3 or all."
    ),
]
UnitOption = Annotated[
    str | None,
    typer.Option(
        "--unit", metavar="UNIT", help="Unit of pulse times or intervals: s, ms, us, 125ns."
    ),
]
DtypeOption = Annotated[
    str | None,
    typer.Option(
        "--dtype",
        metavar="TYPE",
        help="Numbers in a binary file: u16le, u32be, f64le; for samples their bits, u1 to u8.",
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="Text encoding, if the guess is wrong."),
]
SeparatorOption = Annotated[
    str | None,
    typer.Option(
        "--separator", metavar="SIGN", help="Between columns: comma, semicolon, tab, space or |."
    ),
]
DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar="SIGN", help="Decimal mark: point or comma."),
]
PeriodOption = Annotated[
    str | None,
    typer.Option("--period", metavar="DURATION", help="Time that each count covers: 1s, 1min."),
]
MarkerOption = Annotated[
    str | None,
    typer.Option(
        "--marker", metavar="COLUMN", help="Cut a continuous recording at this column's markers."
    ),
]
WindowOption = Annotated[
    str | None,
    typer.Option(
        "--window", metavar="SPAN", help="A sweep around its marker: 800ms or -100ms..800ms."
    ),
]
RateOption = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Samples a second, of sweeps."),
]
