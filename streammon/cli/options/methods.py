"""The options of `analyze` that choose the methods' parameters."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class PatternOptions:
    alternating_lengths: Annotated[
        str | None, _text("LIST", "Lengths of the alternating patterns.  [default: 2..11]")
    ] = None
    monotone_lengths: Annotated[
        str | None, _text("LIST", "Lengths of the rising and falling patterns.  [default: 2..5]")
    ] = None
    outer_lengths: Annotated[
        str | None, _text("LIST", "Lengths of the high and low tube patterns.  [default: 1..4]")
    ] = None
    mid_lengths: Annotated[
        str | None, _text("LIST", "Lengths of the middle tube patterns.  [default: 1..5]")
    ] = None
    tube_high: Annotated[
        str | None, _text("LOW,HIGH", "Trials that count as high.  [default: 105,200]")
    ] = None
    tube_low: Annotated[
        str | None, _text("LOW,HIGH", "Trials that count as low.  [default: 0,95]")
    ] = None
    tube_mid: Annotated[
        str | None, _text("LOW,HIGH", "Trials that count as middling.  [default: 97,103]")
    ] = None
    alphas: Annotated[
        str | None,
        _text("LIST", "Tail probabilities of local variation.  [default: 0.01,0.02 … 0.1]"),
    ] = None
    inner_radii: Annotated[
        str | None, _text("LIST", "Radii of a small local variation, in place of --alphas.")
    ] = None
    outer_radii: Annotated[
        str | None, _text("LIST", "Radii of a large one, one for each inner radius.")
    ] = None
    terms: Annotated[int, _text("D", "Number of squared terms in a local variation.")] = 3
    one_sided: Annotated[bool, Option("--one-sided", help="Count only small local variations.")] = (
        False
    )


@dataclass(frozen=True)
class MethodOptions:
    fullsim: Annotated[
        bool, Option("--fullsim", help="Test patterns against 50,000 simulated series too.")
    ] = False
    scale: Annotated[str, _text("LIST", "Cluster sizes for bunching (Schmidt's S): 0.5,1,5.")] = "1"
    symbol: Annotated[
        int | None, _text("0|1", "Test this symbol's gaps.  [default: the more frequent]")
    ] = None
    order: Annotated[int, _text("Q", "Order of the factorial moments.")] = 2
    bin_width: Annotated[
        float | None, _text("WIDTH", "Width of the finest bins, for intermittency.")
    ] = None
    prewhiten: Annotated[
        bool | None, Option(help="Filter the noise of sweeps to white.  [default: yes]")
    ] = None
    taper: Annotated[
        float | None, _text("FRACTION", "Taper this fraction of each end of a sweep: 0.25.")
    ] = None
    band: Annotated[str | None, _text("LOW,HIGH", "Limit sweeps to this band, in Hz.")] = None
