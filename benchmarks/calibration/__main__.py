"""Run the grid and publish it. It fails if a cell falls short that was not published as doing so."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from calibration.figures import FALLS_SHORT
from calibration.grid import covering
from calibration.published import NAMES, Row, measured, named, publish, published_rows, rows_of
from calibration.supplements import cells_beside, simulate_any


def _short(rows: list[Row]) -> set[tuple[str, ...]]:
    return {tuple(row[name] for name in NAMES) for row in rows if row["verdict"] == FALLS_SHORT}


def main() -> None:
    parser = argparse.ArgumentParser(prog="calibration", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="run only the cells whose names hold these, and write nothing"
    )
    words = parser.parse_args().words
    cells = [cell for cell in (*covering(), *cells_beside()) if all(word in str(cell) for word in words)]
    results = {}
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        for cell, figures in zip(cells, workers.map(simulate_any, cells), strict=True):
            results[cell] = figures
            print(*named(cell).values(), *measured(figures).values(), sep=" | ", flush=True)
    rows = rows_of(results)
    worse = _short(rows) - _short(published_rows())
    if not words:
        publish(rows)
    for cell in sorted(worse):
        print("Now falls short:", *cell, sep=" | ")
    sys.exit(bool(worse))


if __name__ == "__main__":
    main()
