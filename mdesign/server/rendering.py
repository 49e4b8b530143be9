"""Filling in a page."""

import datetime
from typing import Any

import numpy as np
from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from mdesign.options.columns import DeclaredColumn
from mdesign.report.masthead import Masthead
from mdesign.server.entries import RefusalError, Value
from mdesign.text import printable

_TEMPLATES = Environment(
    loader=PackageLoader("mdesign.server"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)


def _as_sent(value: Value) -> str:
    """Return the value as a form sends it, with every digit."""
    if value is None:
        return ""
    return value if isinstance(value, str) else np.format_float_positional(value, trim="-")


def _as_read(value: Value, column: DeclaredColumn | None) -> str:
    """Return the value for a person to check. A month by name cannot be taken for the day."""
    if value and column and column.takes_dates:
        date = datetime.date.fromisoformat(str(value))
        return f"{date.day} {date:%B} {date.year:04}"
    return _as_sent(value) or "not known"


def rendered(request: Request, name: str, refusal: RefusalError | None, **context: Any) -> HTMLResponse:
    record = request.app.state.desk.study.record
    html = _TEMPLATES.get_template(f"{name}.html").render(
        trial=Masthead.of(record, is_open=True).title or f"Trial {record['registration'][:12]}",
        # Links are relative, so that a proxy may put the pages under any path.
        root="../" * (request.url.path.count("/") - 1) or "./",
        refusal=refusal,
        as_sent=_as_sent,
        as_read=_as_read,
        **context,
    )
    return HTMLResponse(printable(html), refusal.status if refusal else 200)
