"""The draw's part of a study folder. Reading it redoes the draw."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.inference.draw import RULE, draw
from mdesign.model import bits
from mdesign.study.design import (
    DRAW_RECORD,
    DRAW_TABLE,
    FORMAT_VERSION,
    Study,
    damaged,
    holds_draw,
    read_sealed,
    read_stored,
    sealed,
    sha256,
)
from mdesign.tables.cells import csv_bytes
from mdesign.version import __version__


@dataclass(frozen=True, eq=False)
class Draw:
    record: dict[str, Any]
    """The content of assignment.json."""
    treated: np.ndarray
    table: bytes
    reports: dict[str, bytes] = field(default_factory=dict)

    def with_reports(self, reports: dict[str, bytes]) -> "Draw":
        hashes = {name: sha256(data) for name, data in reports.items()}
        return replace(self, record={**self.record, "files": hashes}, reports=reports)

    def files(self) -> dict[str, bytes]:
        return {DRAW_RECORD: sealed(self.record), DRAW_TABLE: self.table, **self.reports}


def arm_names(treated: np.ndarray) -> list[str]:
    return ["treatment" if each else "control" for each in treated.tolist()]


def make_draw(study: Study, seed: str, seed_source: str) -> Draw:
    distribution = study.distribution
    ticket, row = draw(study.fingerprint, seed, distribution.tickets.tolist())
    treated = bits.unpack(distribution.rows[row], distribution.n).astype(bool)
    table = csv_bytes([("id", "arm"), *zip(study.units.ids, arm_names(treated), strict=True)])
    record = {
        "format_version": FORMAT_VERSION,
        "fingerprint": study.fingerprint,
        "seed": seed,
        "seed_source": seed_source,
        "rule": RULE,
        "ticket": ticket,
        "total_tickets": distribution.total,
        "row": row,
        "treated": int(treated.sum()),
        "control": int((~treated).sum()),
        "assignment_sha256": sha256(table),
        "drawn_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "mdesign_version": __version__,
    }
    return Draw(record, treated, table)


def read_draw(study: Study, folder: Path) -> Draw | None:
    if not holds_draw(folder):
        return None
    record = read_sealed(folder / DRAW_RECORD)
    redone = make_draw(study, str(record.get("seed")), "")
    if any(
        record.get(key) != redone.record[key]
        for key in ("fingerprint", "rule", "ticket", "row", "assignment_sha256")
    ):
        raise damaged(folder / DRAW_RECORD, "does not follow from its seed and this design")
    if read_stored(folder / DRAW_TABLE) != redone.table:
        raise damaged(
            folder / DRAW_TABLE,
            f"has been edited or cut short: it is not the draw that {DRAW_RECORD} records",
        )
    return Draw(record, redone.treated, redone.table)
