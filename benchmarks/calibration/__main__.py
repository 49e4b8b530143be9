"""Run the grid, and write its tables into docs/calibration.md. It fails if a cell falls short."""

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from calibration.grid import Cell, covering
from calibration.simulate import Figures, simulate
from calibration.supplements import Beside, cells_beside, simulate_beside

PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"
MARK = "<!-- Written by `make calibration`, from here on. -->\n"
FAIR_MISS = 0.0601
TOLERATED = 2
"""Monte Carlo errors beyond a limit."""
Results = dict[Cell | Beside, Figures]


def _verdict(figures: Figures) -> str:
    if figures.excess(silent=True) > TOLERATED:
        return "**falls short**"
    return "warns" if figures.excess(silent=False) > TOLERATED else "holds"


def _analysis(cell: Cell) -> str:
    statistic, measure = cell.analysis
    return (
        statistic
        if measure in ("difference", "hazard-ratio", "rate-ratio", "win-probability")
        else f"{statistic}, {measure}"
    )


def _row(cell: Cell | Beside, figures: Figures) -> list[str]:
    if isinstance(cell, Beside):
        row = _row(cell.cell, figures)
        return [f"--{cell.option}", cell.cell.type, cell.cell.analysis[1], *row[1:4], row[5], *row[-2:]]

    def rate(name: str) -> str:
        if name not in figures.rates:
            return "-"
        found = figures.rates[name]
        return f"{1 - found.share if name == 'miss' else found.share:.3f} ({1000 * found.error:.0f})"

    usual = figures.usual_miss
    return [
        _analysis(cell),
        f"{cell.design}, {cell.units}{', adjusted' if cell.adjusted else ''}",
        cell.truth,
        *map(rate, ("size", "one-sided size", "miss")),
        "-" if figures.power is None else f"{figures.power:.2f}, {figures.usual_power:.2f}",
        "-" if usual is None else f"{1 - usual:.2f}",
        f"{figures.warned:.0%}",
        _verdict(figures),
    ]


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]) + "\n"


def _summary(results: Results) -> Iterator[list[str]]:
    for kind in dict.fromkeys(cell.type for cell in results):
        cells = [figures for cell, figures in results.items() if cell.type == kind]
        verdicts = list(map(_verdict, cells))
        powers = np.array(
            [
                (each.power, each.usual_power, each.usual_miss)
                for each in cells
                if each.power is not None and _verdict(each) == "holds"
            ]
        )
        gaps = powers[:, 0] - powers[:, 1]
        yield [
            kind,
            *(str(verdicts.count(each)) for each in ("holds", "warns", "**falls short**")),
            "{:.2f}, {:.2f}".format(*powers[:, :2].mean(axis=0)),
            "{:.2f}, {:.2f}".format(*powers[powers[:, 2] <= FAIR_MISS, :2].mean(axis=0)),
            f"{(gaps > 0.05).sum()}, {(gaps < -0.05).sum()}",
        ]


def _sections(every: Results) -> Iterator[str]:
    results: Results = {cell: figures for cell, figures in every.items() if isinstance(cell, Cell)}
    counts = [
        "holds",
        "warns",
        "falls short",
        "mean power: ours, usual",
        "where the usual covers 0.94",
        "cells won, lost by over 0.05",
    ]
    yield "## Summary\n\n" + _table(["outcome", *counts], list(_summary(results)))
    header = ["analysis", "design, units", "truth", "size", "one-sided", "coverage", "power: ours, usual"]
    for kind in dict.fromkeys(cell.type for cell in results):
        rows = [_row(cell, figures) for cell, figures in results.items() if cell.type == kind]
        yield f"## {kind.capitalize()}\n\n" + _table([*header, "usual coverage", "warned", "verdict"], rows)
    rows = [_row(cell, figures) for cell, figures in every.items() if cell not in results]
    header = ["option", "outcome", "measure", "design, units", "truth", "interaction size", "coverage"]
    yield "## Missing outcomes, subgroups and compliers\n\n" + _table([*header, "warned", "verdict"], rows)


def _simulate(cell: Cell | Beside) -> Figures:
    return simulate(cell) if isinstance(cell, Cell) else simulate_beside(cell)


def write_page(results: Results) -> None:
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text("\n".join([introduction + MARK, *_sections(results)]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="calibration", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="run only the cells whose rows hold these, and write nothing"
    )
    words = parser.parse_args().words
    cells, results = (
        [cell for cell in (*covering(), *cells_beside()) if all(word in str(cell) for word in words)],
        {},
    )
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        for cell, figures in zip(cells, workers.map(_simulate, cells), strict=True):
            results[cell] = figures
            print(getattr(cell, "type", ""), *_row(cell, figures), sep=" | ", flush=True)
    if not words:
        write_page(results)
    sys.exit(any(figures.excess(silent=True) > TOLERATED for figures in results.values()))


if __name__ == "__main__":
    main()
