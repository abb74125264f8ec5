"""A study's tables and curves, as one HTML page that needs no network."""

from collections.abc import Sequence

from hopwave.report.page import Block, Page, PageSection, PageTable
from papers.comparison import HEADINGS, Exhibit
from papers.plots import Plot, chart


def study_page(source: str, exhibits: Sequence[Exhibit], notices: Sequence[str]) -> Page:
    """Exhibits whose titles start alike, as "Figure 2: ...", share a section."""
    sections: dict[str, list[Block]] = {}
    for exhibit in exhibits:
        blocks = sections.setdefault(exhibit.title.partition(":")[0], [])
        blocks += [chart(plot) if isinstance(plot, Plot) else plot for plot in exhibit.plots]
        if exhibit.lines:
            blocks.append(PageTable(exhibit.title, HEADINGS, exhibit.lines, note=exhibit.note))
    return Page(
        title=source,
        subtitle="The source's evaluation, run by hopwave. Bars and ± are 95% confidence intervals",
        sections=[PageSection(title, blocks) for title, blocks in sections.items()],
        notices=notices,
    )
