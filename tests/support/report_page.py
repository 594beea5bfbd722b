"""A written report, read back as text."""

from html.parser import HTMLParser
from xml.etree import ElementTree

from windtail.report.page import write_page

HOSTILE = [
    "<script>document.title='run'</script><img src=x>'\"",
    r"$\frac{a$ & {{ 7 * 7 }} 1.23456",
    "_hidden",
    "../../Tower",
    "tower",
    "塔底弯矩",
    "Изгиб\x07",
    "long" * 80,
]


class Page(HTMLParser):
    def __init__(self, results, folder):
        super().__init__()
        write_page(results, folder)
        self.folder, self.path = folder, folder / "report.html"
        self.tags, self.images, self.rows, self._parts, self._in_cell = set(), [], [], [], False
        self.notice_codes = []
        self.feed(self.path.read_text(encoding="utf-8").replace("\xa0", " "))
        self.text = " ".join("".join(self._parts).split())
        self.summary = self.text.partition("Characteristic values")[0]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.images.append(dict(attributes))
        elif tag == "li" and (code := dict(attributes).get("data-code")):
            self.notice_codes.append(code)
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")
        if tag == "style":
            self._parts.clear()

    def handle_data(self, data):
        self._parts.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data

    @property
    def files(self):
        return [image["data-file"] for image in self.images]

    def texts_of(self, file):
        root = ElementTree.parse(self.folder / "figures" / file).getroot()
        return [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]
