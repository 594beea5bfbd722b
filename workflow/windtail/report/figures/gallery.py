"""The figures: drawn, saved as files, and put into the page as far as it has room."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from markupsafe import Markup, escape

from windtail.report.figures.chart import Chart
from windtail.report.figures.drawing import WIDTH, Easel
from windtail.report.figures.svg import data_url

_MARKUP_BYTES = 400
"""A figure's tags and file name, at most."""
_LONGEST_PART = 40


@dataclass
class Picture:
    title: str
    caption: str
    description: str
    file: str
    size: tuple[int, int]
    rank: int
    """The lower, the sooner it gets room in the page."""
    source: Markup
    embedded: bool = False

    @property
    def page_bytes(self) -> int:
        return len(self.source) + 2 * len(escape(self.description).encode(errors="replace")) + _MARKUP_BYTES


class Gallery:
    def __init__(self, easel: Easel, results: Path) -> None:
        self.easel, self.folder = easel, results / "figures"
        self.pictures: dict[str, Picture] = {}

    def hang(self, charts: Iterable[Chart], about: str) -> list[Picture]:
        """The charts that show anything, the most important first."""
        shown = (chart for chart in charts if not chart.is_empty)
        return [self._picture(chart, about, rank) for rank, chart in enumerate(shown)]

    def embed(self, room: int) -> None:
        """Each section keeps its first figures."""
        for picture in sorted(self.pictures.values(), key=lambda picture: picture.rank):
            room -= picture.page_bytes
            picture.embedded = room >= 0

    def _picture(self, chart: Chart, about: str, rank: int) -> Picture:
        description = f"{about}. {chart.title}. {chart.caption}"
        svg, height = self.easel.draw(chart, description)
        file = self._file_name(f"{_slug(about) or 'response'}.{_slug(chart.key)}")
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / file).write_text(svg, encoding="utf-8")
        size = (WIDTH, round(height))
        self.pictures[file] = Picture(chart.title, chart.caption, description, file, size, rank, Markup(data_url(svg)))
        return self.pictures[file]

    def _file_name(self, stem: str) -> str:
        file, number = f"{stem}.svg", 1
        while file in self.pictures:
            number += 1
            file = f"{stem}-{number}.svg"
        return file


def _slug(text: str) -> str:
    """Lower case, since some file systems tell no cases apart."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    slug = re.sub("[^a-z0-9]+", "-", letters.lower()).strip("-")
    return slug if len(slug) <= _LONGEST_PART else f"{slug[: _LONGEST_PART // 2]}-{slug[-_LONGEST_PART // 2 :]}"
