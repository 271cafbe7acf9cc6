"""matplotlib's SVG, cut down to stand hundreds of times in one page.

What is left has no ids, since they would clash, and so no clipping: a plot keeps within its axes.
"""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from markupsafe import Markup
from matplotlib.figure import Figure

_SVG = "{http://www.w3.org/2000/svg}"
_HREF = "{http://www.w3.org/1999/xlink}href"
_FINE_DIGITS = re.compile(r"(?<=\.\d)\d+")
_FONT = re.compile(r"font(-size|-family)?: [^;]*(; )?")


def inline_svg(figure: Figure, description: str, css_class: str = "") -> Markup:
    """A figure as inline SVG. A point becomes a pixel, and the stylesheet sets the font."""
    written = io.StringIO()
    figure.savefig(written, format="svg", transparent=True, metadata={"Date": None})
    original = ElementTree.fromstring(written.getvalue())
    box = original.attrib["viewBox"]
    _, _, width, height = box.split()
    size = {"viewBox": box, "width": width, "height": height}
    svg = ElementTree.Element("svg", {**size, "role": "img", "aria-label": description})
    if css_class:
        svg.set("class", css_class)
    shapes = {f"#{path.get('id')}": path.get("d", "") for path in original.iter(f"{_SVG}path")}
    svg.extend(_flattened(original, shapes))
    return Markup(ElementTree.tostring(svg, encoding="unicode"))


def _flattened(group: ElementTree.Element, shapes: dict[str, str]) -> Iterator[ElementTree.Element]:
    for child in group:
        tag, style = child.tag.removeprefix(_SVG), child.get("style", "")
        if tag == "g":
            yield from _flattened(child, shapes)
        elif tag == "path" and "d" in child.attrib:
            yield ElementTree.Element("path", d=_shortened(child.attrib["d"]), style=style)
        elif tag == "use":
            place = _FINE_DIGITS.sub("", f"translate({child.get('x')} {child.get('y')})")
            outline = _shortened(shapes[child.attrib[_HREF]])
            yield ElementTree.Element("path", d=outline, style=style, transform=place)
        elif tag == "text":
            places = {name: _FINE_DIGITS.sub("", value) for name, value in child.items()}
            text = ElementTree.Element("text", places, style=_FONT.sub("", style))
            text.text = child.text
            yield text


def _shortened(path: str) -> str:
    """Shorten a path: round it to a tenth of a pixel, and drop the implied line commands."""
    straight = path if "C" in path else path.replace("L", "")
    return " ".join(_FINE_DIGITS.sub("", straight).split())
