"""The file in which `test` keeps its figures for `export`."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from mdesign.report.figures.description import Chart, Flow
from mdesign.report.kept import latest_analysis, read_kept

TEST_FIGURES = "test-figures.json"


def figures_file(figures: Mapping[str, Chart | Flow]) -> dict[str, bytes]:
    plain = {name: asdict(each) for name, each in figures.items()}
    return {TEST_FIGURES: json.dumps(plain, separators=(",", ":")).encode()}


def stored_figures(folder: Path) -> dict[str, Chart | Flow]:
    """Return the figures of the folder's latest analysis."""
    content = read_kept(folder / TEST_FIGURES, latest_analysis(folder), "figures")
    return TypeAdapter(dict[str, Chart | Flow]).validate_python(content)
