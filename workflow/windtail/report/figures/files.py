"""The figures as compact SVG files, and which of them the page has room for."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from markupsafe import Markup, escape
from matplotlib.axes import Axes

from windtail.planning.result_folder import FIGURES
from windtail.report.figures.axes import ReportFigure, has_data
from windtail.report.figures.layout import lay_out, printable

_MARKUP_BYTES = 400
"""The most that a figure's tags and file name take in the page."""
_LONGEST_PART = 40

_FONTS = "text{font-family:Helvetica,Arial,'Liberation Sans',sans-serif}"
_DECIMALS = re.compile(r"-?\d+\.\d{2,}")
_PATH_SPACES = re.compile(r"\s*([MLCQz])\s*")
_FONT_FAMILY = re.compile(r"font-family:[^;]*;?| '?DejaVu Sans[^;]*")


@dataclass
class SavedFigure:
    title: str
    caption: str
    description: str
    file: str
    size: tuple[int, int]
    position: int
    """Its place among the figures of its response. The first ones get room in the page first."""
    data_url: Markup
    embedded: bool = False

    @property
    def page_bytes(self) -> int:
        return len(self.data_url) + 2 * len(escape(self.description).encode(errors="replace")) + _MARKUP_BYTES


class FigureFolder:
    """The folder `figures` of a study's results."""

    def __init__(self, results_folder: Path) -> None:
        self.path = results_folder / FIGURES
        self.saved: dict[str, SavedFigure] = {}

    def save(self, figures: Iterable[ReportFigure], response: str) -> list[SavedFigure]:
        """Save those figures of a response that show any data. Give the most important first."""
        with_data = (figure for figure in figures if has_data(figure.ax))
        return [self._save_one(figure, response, position) for position, figure in enumerate(with_data)]

    def choose_embedded(self, room: int) -> None:
        """Mark the figures that fit into `room` bytes of the page: each response's first, then its second, etc."""
        for figure in sorted(self.saved.values(), key=lambda figure: figure.position):
            room -= figure.page_bytes
            figure.embedded = room >= 0

    def _save_one(self, figure: ReportFigure, response: str, position: int) -> SavedFigure:
        description = f"{response}. {figure.title}. {figure.caption}"
        size = lay_out(figure.ax)
        svg = to_svg(figure.ax, printable(description))
        file = self._unused_name(f"{_slug(response) or 'response'}.{_slug(figure.kind)}")
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / file).write_text(svg, encoding="utf-8")
        url = Markup(data_url(svg))
        self.saved[file] = SavedFigure(figure.title, figure.caption, description, file, size, position, url)
        return self.saved[file]

    def _unused_name(self, stem: str) -> str:
        file, number = f"{stem}.svg", 1
        while file in self.saved:
            number += 1
            file = f"{stem}-{number}.svg"
        return file


def _slug(text: str) -> str:
    """The text as part of a file name. It is in lower case, since some file systems tell no cases apart."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    slug = re.sub("[^a-z0-9]+", "-", letters.lower()).strip("-")
    return slug if len(slug) <= _LONGEST_PART else f"{slug[: _LONGEST_PART // 2]}-{slug[-_LONGEST_PART // 2 :]}"


def to_svg(ax: Axes, title: str) -> str:
    """The figure of this Axes as SVG. Screen readers say its `title`.

    At the size that matplotlib writes, which is nearly three times this, only 15 responses' figures would fit the page.
    """
    text = io.StringIO()
    ax.figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))  # type: ignore[union-attr]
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
