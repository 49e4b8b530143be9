"""The file in which `test` keeps its figures for `export`, which has no outcomes to draw them from."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from mdesign.errors import InputError
from mdesign.report.figures.description import Chart, Flow
from mdesign.study.stored import EDITED, TEST_RECORD, as_written, damaged, read_sealed, read_stored

TEST_FIGURES = "test-figures.json"
_AGAIN = "Run 'mdesign test' again."


def figures_file(figures: Mapping[str, Chart | Flow]) -> dict[str, bytes]:
    plain = {name: asdict(each) for name, each in figures.items()}
    return {TEST_FIGURES: json.dumps(plain, separators=(",", ":")).encode()}


def stored_figures(folder: Path) -> dict[str, Chart | Flow]:
    """Return the figures of the folder's latest analysis."""
    if not (folder / TEST_RECORD).exists():
        raise InputError(f"{folder} holds no analysis. Run 'mdesign test' first.")
    digest = read_sealed(folder / TEST_RECORD, _AGAIN).get("files", {}).get(TEST_FIGURES)
    if digest is None:
        raise InputError(f"{folder / TEST_RECORD} was written by a version that kept no figures. {_AGAIN}")
    if (data := as_written(read_stored(folder / TEST_FIGURES, _AGAIN), digest)) is None:
        raise damaged(folder / TEST_FIGURES, EDITED, f"Delete it. {_AGAIN}")
    return TypeAdapter(dict[str, Chart | Flow]).validate_python(json.loads(data))
