"""The instrument for a converter's samples: what the last few seconds look like."""

from collections.abc import Iterator

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.methods.codes import histogram_chart, spectrum_chart
from streammon.stats.samples.codes import Codes
from streammon.tui.panel import BAD, Cell, Panel, facts, muted, spread, titled
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart
from streammon.tui.words import figure, number

BIT_WIDTH = 11
"""Of one bit's number and bias."""


class Converter(Horizontal):
    def compose(self) -> ComposeResult:
        with Vertical():
            yield Plot(id="histogram")
            yield Plot(id="spectrum")
        with Vertical(classes="side"):
            yield titled(Panel(id="codes"), "Last few seconds")
            yield titled(Panel(id="bit-bias"), "Bias of each bit")

    def draw(self, codes: Codes) -> None:
        show_chart(self.query_one("#histogram", Plot), histogram_chart(codes))
        show_chart(self.query_one("#spectrum", Plot), spectrum_chart(codes))
        self.query_one("#codes", Panel).show(lambda size: figures(codes, size.width))
        self.query_one("#bit-bias", Panel).show(lambda size: _bits(codes, size))


def figures(codes: Codes, width: int) -> list[Content]:
    rows: list[tuple[str, Cell]] = [
        ("Samples", number(codes.samples)),
        ("Mean", figure(codes.mean, 5)),
        ("SD", figure(codes.sd, 4)),
        ("Range", f"{codes.lowest:,} to {codes.highest:,}"),
    ]
    if codes.clipped is None:
        rows.append(("Clipped", muted("needs bits=")))
    else:
        clipped = f"{codes.clipped / codes.samples:.2%}"
        rows.append(("Clipped", _flagged(clipped, "clipping" in codes.faults)))
    if codes.missing is not None:
        rows.append(("Missing codes", _flagged(number(codes.missing), codes.missing > 0)))
    return facts(rows, width)


def _bits(codes: Codes, size: Size) -> Iterator[Content]:
    """From the highest bit down, in as many columns as they need and there is room for."""
    cells = [
        spread(muted(str(bit)), _bias(codes, bit), BIT_WIDTH - 1)
        for bit in reversed(range(len(codes.bit_bias)))
    ]
    across = max(1, min(-(-len(cells) // max(1, size.height)), (size.width + 2) // BIT_WIDTH))
    down = -(-len(cells) // across)
    for row in range(down):
        yield Content(" ").join(cells[row::down])


def _bias(codes: Codes, bit: int) -> Cell:
    return (
        _flagged("stuck", True) if bit in codes.stuck_bits else number(codes.bit_bias[bit], "+z.3f")
    )


def _flagged(text: str, is_fault: bool) -> Cell:
    return Content.styled(f"✗ {text}", BAD) if is_fault else text
