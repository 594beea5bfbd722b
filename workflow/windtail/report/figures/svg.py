"""A figure as SVG text, at a third of the size that matplotlib writes, so that hundreds fit in one page."""

import io
import re
from collections.abc import Iterator
from urllib.parse import quote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG

_FONTS = "text{font-family:Helvetica,Arial,'Liberation Sans',sans-serif}"
_DECIMALS = re.compile(r"-?\d+\.\d{2,}")
_PATH_SPACES = re.compile(r"\s*([MLCQz])\s*")
_FONT_FAMILY = re.compile(r"font-family:[^;]*;?| '?DejaVu Sans[^;]*")


def to_svg(ax: Axes, title: str) -> str:
    """The figure of this Axes as SVG. Screen readers say its `title`."""
    text = io.StringIO()
    canvas = FigureCanvasSVG(ax.figure)  # type: ignore[arg-type]
    canvas.print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return _compact(text.getvalue(), title)


def _compact(svg: str, title: str) -> str:
    """Round to a tenth of a point, and drop repeated styles, long names and idle groups. Texts stay as they are."""
    root = ElementTree.fromstring(svg)
    names: dict[str, str] = {}
    classes: dict[str, str] = {}

    def short(name: str) -> str:
        return names.setdefault(name, f"i{len(names)}")

    def copies(element: Element) -> Iterator[Element]:
        tag = element.tag.rpartition("}")[2]
        copy = Element(tag)
        for key, value in element.attrib.items():
            if key == "style":
                copy.set("class", classes.setdefault(value, f"c{len(classes)}"))
            elif key.endswith("href"):
                copy.set("href", f"#{short(value[1:])}")
            elif key == "clip-path":
                copy.set(key, f"url(#{short(value[5:-1])})")
            elif key == "id":
                copy.attrib |= {} if tag == "g" else {key: short(value)}
            elif not value.startswith("rotate(-0 "):
                copy.set(key, _PATH_SPACES.sub(r"\1", _rounded(value)) if key == "d" else _rounded(value))
        copy.text = element.text if tag in ("text", "style") else None
        copy.extend(each for child in element for each in copies(child))
        yield from list(copy) if tag == "g" and not copy.attrib else [copy]

    result = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", **root.attrib})
    SubElement(result, "title").text = title
    style = SubElement(result, "style")
    result.extend(each for child in root for each in copies(child))
    rules = (f".{name}{{{_FONT_FAMILY.sub('', rule)}}}" for rule, name in classes.items())
    style.text = _FONTS + re.sub(r"([:;]) +", r"\1", "".join(rules))
    return ElementTree.tostring(result, "unicode")


def data_url(svg: str) -> str:
    """The SVG as an address, for an attribute in single quotes. Base64 would be a quarter larger."""
    return "data:image/svg+xml;charset=utf-8," + quote(svg, safe=' <>"=/:;,(){}*')


def _rounded(text: str) -> str:
    return _DECIMALS.sub(lambda number: f"{float(number[0]):.1f}", text)
