"""What a draw leaves in a folder. Any of it bars another draw."""

from pathlib import Path
from typing import Any

from mdesign.study.stored import (
    BASELINE,
    DRAW_RECORD,
    DRAW_TABLE,
    DRAWN,
    LAST_WAVE,
    TEST_RECORD,
    WAVES,
    loosely_read,
)


def is_of_own_draw(test: dict[str, Any]) -> bool:
    """Whether a test.json analyses the folder's draw, and not an assignment that was supplied."""
    return "assignment_row" in test and bool(test.get("own_draw", test.get("assignment") == DRAW_TABLE))


def traces_of_draw(folder: Path) -> list[str]:
    traces = [
        name
        for name in (DRAW_RECORD, DRAW_TABLE, BASELINE, DRAWN, LAST_WAVE, f"{WAVES}/0002.json")
        if (folder / name).exists()
    ]
    traces += sorted(path.name for path in folder.glob("assignment.altered-*"))
    return traces + ([TEST_RECORD] if is_of_own_draw(loosely_read(folder / TEST_RECORD)) else [])
