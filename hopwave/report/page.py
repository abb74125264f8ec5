"""One HTML file that needs no network: sections of charts, tables and interactive widgets.

All text is escaped here, but for text inside a `Chart`'s traces and layout, which Plotly reads
as markup: pass what comes from a user through `chart_text`.
"""

import base64
import csv
import gzip
import html
import io
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any, ClassVar

import jinja2
import numpy as np
from markupsafe import Markup

from coordinator.recording.folder import slug, write_atomically
from hopwave.printing import printable
from hopwave.records.tables import Cell, figure
from hopwave.version import __version__
from topologies.errors import InputError

PALETTE = (
    *("#2563b0", "#e07b1a", "#1b9668", "#c9394a", "#8456c2", "#1aa3b8"),
    *("#d668ad", "#8c6239", "#9aa11f", "#5b6b7d", "#7fb2ec", "#e8bd2e"),
)
SHOWN_ROWS = 500
_SIGNATURE = '<meta name="generator" content="hopwave'


@dataclass
class Chart:
    """A Plotly figure, which the reader can save as SVG."""

    kind: ClassVar[str] = "chart"
    title: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    wide: bool = True  # False shares a row with its neighbour
    log_axes: Mapping[str, str] = field(default_factory=dict)  # switches: "xaxis" -> its label


@dataclass
class PageTable:
    """A sortable table, which the reader can save whole as CSV."""

    kind: ClassVar[str] = "table"
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)  # by heading
    note: str = ""
    wide: bool = True

    def shown(self) -> list[list[tuple[str, Cell]]]:
        """The first rows, as (text, value) pairs."""
        formats = [self.formats.get(heading, figure) for heading in self.headings]
        return [
            [("-" if v is None else show(v), v) for show, v in zip(formats, row, strict=True)]
            for row in self.rows[:SHOWN_ROWS]
        ]

    def is_text(self, column: int) -> bool:
        return any(isinstance(row[column], str) for row in self.rows)

    @property
    def download(self) -> "Download":
        return Download(
            "CSV", f"{slug(self.title).lower()}.csv", csv_text(self.headings, self.rows)
        )


@dataclass
class Widget:
    """A figure with controls, drawn from `data` by assets/`script`.js."""

    kind: ClassVar[str] = "widget"
    title: str
    script: str
    data: Mapping[str, Any]  # widgets that share one object embed it once
    note: str = ""
    wide: bool = True


@dataclass
class Download:
    """A text file inside the page, behind a button."""

    label: str
    file_name: str
    text: str

    @property
    def packed(self) -> str:
        return base64.b64encode(gzip.compress(self.text.encode(), 4, mtime=0)).decode()


Block = Chart | PageTable | Widget


@dataclass
class PageSection:
    """A part of the page. One with no blocks and no note is left out."""

    title: str
    blocks: Sequence[Block]
    note: str = ""
    downloads: Sequence[Download] = ()
    facts: Sequence[tuple[str, ...]] = ()  # as a page's


@dataclass
class Page:
    title: str
    subtitle: str
    sections: Sequence[PageSection]
    facts: Sequence[tuple[str, ...]] = ()  # label, value and any meaning, large under the title
    notices: Sequence[str] = ()
    status: str = ""  # a badge beside the title


def write_page(page: Page, path: Path) -> Path:
    """Write the page. It replaces an earlier page of hopwave's, and no other file."""
    check_target(path)
    text = render(page)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return path


def check_target(path: Path) -> None:
    """InputError if writing a page there would lose something."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'report.html'}")
    if path.exists():
        if path.is_file():
            with path.open("rb") as stream:
                start = stream.read(512)
            if not start or _SIGNATURE.encode() in start:
                return
        raise InputError(f"{path} exists and is not a hopwave report; choose another --out")


def render(page: Page) -> str:
    sections = [section for section in page.sections if section.blocks or section.note]
    data: dict[int, tuple[int, Any]] = {}

    def embed(block: Chart | Widget) -> int:
        """Store what a block draws, and give its place in the page's data."""
        if isinstance(block, Widget):
            return data.setdefault(id(block.data), (len(data), block.data))[0]
        chart = {"traces": block.traces, "layout": block.layout, "logAxes": block.log_axes}
        return data.setdefault(id(block), (len(data), chart))[0]

    widgets = {b.script for section in sections for b in section.blocks if isinstance(b, Widget)}
    widgets |= {"sites"} if "map" in widgets else set()
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    templates = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return templates.from_string(_asset("page.html")).render(
        page=page,
        sections=sections,
        version=__version__,
        shown_rows=SHOWN_ROWS,
        slug=lambda text: slug(text).lower(),
        embed=embed,
        embedded=lambda: _script_json({"palette": PALETTE, "data": [v for _, v in data.values()]}),
        style=Markup(_asset("page.css")),
        scripts=[
            Markup(plotly.read_text(encoding="utf-8")),
            *(Markup(_asset(f"{name}.js")) for name in ("page", *sorted(widgets))),
        ],
    )


def chart_text(text: str) -> str:
    """Text that Plotly shows as it is."""
    return html.escape(printable(text), quote=False)


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def rounded(values: Iterable[float | None], digits: int = 7) -> list[float | None]:
    """Numbers for a chart, short in JSON, with a gap for each that is missing or not finite."""
    return [
        float(f"{value:.{digits}g}") if value is not None and np.isfinite(value) else None
        for value in values
    ]


def csv_cell(value: Cell) -> Cell:
    """The value, with a `'` before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return "'" + printable(value)
    return printable(value) if isinstance(value, str) else value


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(csv_cell, headings))
    writer.writerows(map(csv_cell, row) for row in rows)
    return text.getvalue()


def _script_json(value: Any) -> Markup:
    """JSON that cannot end its script element. What is not finite becomes null."""
    loose = json.dumps(value, default=lambda array: array.tolist())
    finite = json.loads(loose, parse_constant=lambda _: None)
    return Markup(json.dumps(finite, separators=(",", ":")).replace("<", "\\u003c"))


def _asset(name: str) -> str:
    return (resources.files("hopwave.report") / "assets" / name).read_text(encoding="utf-8")
