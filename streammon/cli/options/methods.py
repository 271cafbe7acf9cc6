"""The options of `analyze` that choose the methods' parameters."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class PatternOptions:
    alternating_lengths: Annotated[
        str | None, _text("LIST", "Of altu and altd.  [default: 2..11]")
    ] = None
    monotone_lengths: Annotated[str | None, _text("LIST", "Of inc and dec.  [default: 2..5]")] = (
        None
    )
    outer_lengths: Annotated[
        str | None, _text("LIST", "Of tube_high and tube_low.  [default: 1..4]")
    ] = None
    mid_lengths: Annotated[str | None, _text("LIST", "Of tube_mid.  [default: 1..5]")] = None
    tube_high: Annotated[str | None, _text("LOW,HIGH", "Its limits.  [default: 105,200]")] = None
    tube_low: Annotated[str | None, _text("LOW,HIGH", "Its limits.  [default: 0,95]")] = None
    tube_mid: Annotated[str | None, _text("LOW,HIGH", "Its limits.  [default: 97,103]")] = None
    alphas: Annotated[
        str | None, _text("LIST", "Tails of local variation.  [default: 0.01,0.02 … 0.1]")
    ] = None
    inner_radii: Annotated[str | None, _text("LIST", "Of lv1, in place of --alphas.")] = None
    outer_radii: Annotated[str | None, _text("LIST", "One for each inner radius.")] = None
    terms: Annotated[int, _text("D", "Squares in a local variation.")] = 3
    one_sided: Annotated[bool, Option("--one-sided", help="Only small local variations.")] = False


@dataclass(frozen=True)
class MethodOptions:
    fullsim: Annotated[
        bool, Option("--fullsim", help="Test patterns against 50,000 simulated series too.")
    ] = False
    scale: Annotated[str, _text("LIST", "Schmidt's S, one or several: 0.5,1,5.")] = "1"
    symbol: Annotated[
        int | None, _text("0|1", "Whose gaps to test in events.  [default: the more frequent]")
    ] = None
    order: Annotated[int, _text("Q", "Of the factorial moments.")] = 2
    bin_width: Annotated[float | None, _text("WIDTH", "Of the finest bins of values.")] = None
    prewhiten: Annotated[
        bool | None, Option(help="Filter the noise of sweeps to white.  [default: yes]")
    ] = None
    taper: Annotated[float | None, _text("SHARE", "Of each end of a sweep.")] = None
    band: Annotated[str | None, _text("LOW,HIGH", "Limit sweeps to this band, in Hz.")] = None
