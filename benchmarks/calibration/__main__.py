"""Run the grid and publish it. It fails if a cell falls short that was not published as doing so."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from calibration import sizes
from calibration.figures import FALLS_SHORT
from calibration.grid import main_cells
from calibration.keeping import kept
from calibration.published import NAMES, SIZE_TABLE, Row, measured, named, publish, published_rows, rows_of
from calibration.supplements import cells_beside, simulate_any


def _short(rows: list[Row]) -> set[tuple[str, ...]]:
    return {
        tuple(row[name] for name in (*NAMES, "question") if name in row)
        for row in rows
        if row["verdict"] == FALLS_SHORT
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="calibration", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="run only the cells whose names hold these, and write nothing"
    )
    parser.add_argument("--keep", type=Path, help="a folder that keeps the trials, so a run can resume")
    asked = parser.parse_args()
    words = asked.words
    cells = [cell for cell in (*main_cells(), *cells_beside()) if all(word in str(cell) for word in words)]
    results = {}
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        found = workers.map(partial(kept, simulate_any, asked.keep), cells)
        for cell, figures in zip(cells, found, strict=True):
            results[cell] = figures
            print(*named(cell).values(), *measured(figures).values(), sep=" | ", flush=True)
        questions = [each for each in sizes.QUESTIONS if all(word in f"size {each}" for word in words)]
        size_rows = []
        for row in workers.map(partial(kept, sizes.check, asked.keep), questions):
            size_rows.append(row)
            print(*row.values(), sep=" | ", flush=True)
    rows = rows_of(results)
    worse = _short([*rows, *size_rows]) - _short([*published_rows(), *published_rows(SIZE_TABLE)])
    if not words:
        publish(rows, size_rows)
    for cell in sorted(worse):
        print("Now falls short:", *cell, sep=" | ")
    sys.exit(bool(worse))


if __name__ == "__main__":
    main()
