"""The self-contained HTML pages of the commands, with their plots as files too."""

import base64
from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from mdesign.report import prose
from mdesign.report.declaration import declaration_paragraphs, declaration_summary
from mdesign.report.masthead import Masthead
from mdesign.study.records import DesignRecord
from mdesign.text import printable

_TEMPLATES = Environment(
    loader=PackageLoader("mdesign.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


def render(command: str, page: str, plots: Mapping[str, bytes], **context: Any) -> dict[str, bytes]:
    embedded = {name: base64.b64encode(svg).decode() for name, svg in plots.items()}
    html = _TEMPLATES.get_template(f"{command}.html").render(
        {"plots": embedded, "caveat": prose.NOISE_CAVEAT, "masthead": Masthead(), **context}
    )
    return {
        page: printable(html).encode(),
        **{f"plots/{command}-{name}.svg": svg for name, svg in plots.items()},
    }


def design_files(
    record: DesignRecord, plots: Mapping[str, bytes], outcome_model: str, headline: str | None
) -> dict[str, bytes]:
    methods = printable(prose.methods_paragraph(record)).encode()
    public = prose.public_paragraph(record, record["arms"], bool(record["config"].get("waves"))).encode()
    if "drawn_row" in record:
        methods = public = printable(prose.taken_in_paragraph(record)).encode()
    context = {
        "record": record,
        "masthead": Masthead.of(record),
        "summary": prose.summary(record),
        "outcome_model": outcome_model,
        "headline": headline,
    }
    return {
        **render("design", "report.html", plots, **context),
        "methods.md": methods,
        "methods-public.md": public,
    }


def declaration_files(record: DesignRecord) -> dict[str, bytes]:
    return {
        **render(
            "declared",
            "report.html",
            {},
            record=record,
            masthead=Masthead.of(record),
            summary=declaration_summary(record),
        ),
        "methods.md": printable(declaration_paragraphs(record)).encode(),
        "methods-public.md": prose.public_paragraph(record, record["arms"], grows=True).encode(),
    }
