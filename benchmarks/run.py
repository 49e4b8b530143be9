"""Measure mdesign and its rivals, and print the tables of docs/benchmarks.md.

Usage: run.py [--data FOLDER] [SECTION ...].
A real data set that neither FOLDER nor sample_data holds is skipped.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import analyses
import arms
import numpy as np
import outcomes
import pandas as pd
import rivals

import mdesign
from mdesign.engines import enumeration, scip
from mdesign.engines.price import Price
from mdesign.engines.search import Search
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.scores import standardized, whitened
from mdesign.work import Work

GAUSSIAN = ("--kernel", "gaussian", "--ridge", "0.05")
TRIALS = 1_000
Rows = Iterator[list[Any]]
# A forked child starts with its parent's peak memory, so a small go-between does the measuring.
_MEASURE = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


class Bench:
    def __init__(self, data: Path | None, scratch: Path) -> None:
        self.folders = [folder for folder in (data, Path(__file__).parents[1] / "sample_data") if folder]
        self.scratch = scratch

    def real(self, name: str) -> Path | None:
        return next((path for folder in self.folders if (path := folder / f"{name}.csv").exists()), None)

    def simulated(self, n: int, d: int) -> tuple[Path, np.ndarray]:
        values, path = (
            np.random.default_rng(n).standard_normal((n, d)).round(6),
            self.scratch / f"normal{n}.csv",
        )
        pd.DataFrame(values).add_prefix("x").to_csv(path, index_label="id")
        return path, whitened(values)

    def command(self, *words: str | Path) -> dict[str, Any]:
        """A whole command's JSON, with its wall time and peak memory."""
        line = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "mdesign", *map(str, words), "--json"]
        printed, measures = (
            subprocess.run(line, check=True, capture_output=True, text=True).stdout.rstrip().rsplit("\n", 1)
        )
        seconds, peak = map(float, measures.split())
        return {
            **json.loads(printed),
            "seconds": seconds,
            "MB": int(peak / (2**20 if sys.platform == "darwin" else 2**10)),
        }

    def design(self, path: Path, *options: str) -> dict[str, Any]:
        out = Path(tempfile.mkdtemp(dir=self.scratch))
        return {**self.command("design", path, "--out", out, *options), "out": out}


def _figures(result: dict[str, Any]) -> list[Any]:
    keys = ("worst_case_ratio", "average_ratio", "lower_bound", "proven_optimal", "seconds", "MB")
    return [result[key] for key in keys]


_FIGURES = ["worst case", "average", "lower bound", "proven", "seconds", "MB"]


def real_data(bench: Bench) -> Rows:
    yield ["data", "kernel", *_FIGURES, "1% rerandomization"]
    for name in ("departments30", "states50", "veterans136", "workers444", "patients2000"):
        if path := bench.real(name):
            for label, options in (("linear", ()), ("gaussian, ridge 0.05", GAUSSIAN)):
                rival = bench.design(path, *options, "--method", "rerandomization")["worst_case_ratio"]
                yield [name, label, *_figures(bench.design(path, *options)), rival]


def same_time(bench: Bench) -> Rows:
    yield ["n", "seconds", "MB", "mdesign", "rerandomization", "times worse", "pair swaps", "times worse"]
    for n in (50, 200, 500):
        path, z = bench.simulated(n, 10)
        ours = bench.design(path)
        row = [n, ours["seconds"], ours["MB"], ours["worst_case_ratio"]]
        for rival in (rivals.rerandomization, rivals.pair_swaps):
            worst = rivals.worst_case(rival(z, round(1 / ours["max_prob"]), ours["seconds"]), z)
            row += [worst, worst / ours["worst_case_ratio"]]
        yield row


def exact_engines(bench: Bench) -> Rows:
    yield ["engine", "seconds", "times as fast", "20th distance"]
    z = bench.simulated(24, 6)[1]
    allowed, price = Allowed.free(24), Price.quadratic(z / np.sqrt(24))
    with Work().running() as work:

        def with_head_start() -> np.ndarray:
            return scip.cheapest(
                price, allowed, 20, Search(allowed, work).cheapest(price, 20, 1e8).rows, work
            ).rows

        engines: dict[str, tuple[Callable[[], np.ndarray], int]] = {
            "SCIP, solved anew for each cut": (lambda: bits.pack(rivals.plain_scip(z, 20)), 1),
            "scip": (with_head_start, 2),
            "enumerate": (lambda: enumeration.cheapest(price, allowed, 20, bits.empty(24), work).rows, 5),
        }
        plain = 0.0
        for name, (engine, repeats) in engines.items():
            times = []
            for _ in range(repeats):
                start, rows = time.perf_counter(), engine()
                times.append(time.perf_counter() - start)
            plain = plain or min(times)
            yield [name, min(times), plain / min(times), float(price(rows).max())]


def proofs(bench: Bench) -> Rows:
    yield ["n", "covariates", "kernel", *_FIGURES]
    for n, d, kernel in ((34, 6, "gaussian"), (40, 13, "linear"), (42, 10, "linear"), (46, 6, "linear")):
        yield [n, d, kernel, *_figures(bench.design(bench.simulated(n, d)[0], "--kernel", kernel))]


def large(bench: Bench) -> Rows:
    yield ["n", "options", "worst case", "unstructured", "seconds", "MB", "assign s", "test s"]
    gaussian, rival = ("--kernel", "gaussian"), ("--method", "rerandomization")
    cases = [(10_000, ()), (100_000, ()), (9_000, ("--treated", "2:1"))]
    for n, options in [
        *cases,
        (5_000, gaussian),
        (5_000, gaussian + rival),
        (5_000, GAUSSIAN),
        (5_000, GAUSSIAN + rival),
    ]:
        path = bench.simulated(n, 10)[0]
        ours = bench.design(path, *options)
        later = (
            bench.command("assign", ours["out"]),
            bench.command("test", ours["out"], path, "--outcome", "x0"),
        )
        ratios = ours["worst_case_ratio"], ours["unstructured_ratio"]
        yield [
            n,
            " ".join(options),
            *ratios,
            ours["seconds"],
            ours["MB"],
            *(each["seconds"] for each in later),
        ]


def real_outcomes(bench: Bench) -> Rows:
    yield [
        "units",
        "design",
        "variance",
        "adjusted",
        "power",
        "adjusted",
        "unstructured",
        "largest variance",
        "beats auto",
    ]
    for folder in (each / "outcomes" for each in bench.folders if (each / "outcomes").is_dir()):
        for n in (30, 100):
            results = {
                name: outcomes.scores(folder, n, options) for name, options in outcomes.DESIGNS.items()
            }
            best = {name: each[["power", "adjusted power"]].mean().idxmax() for name, each in results.items()}
            ours = next(each[best[name]] for name, each in results.items())
            for name, each in results.items():
                figures = [f"{value:.3f}" for value in each.mean()[:4]]
                wins = int((each[best[name]] > ours).sum())
                yield [
                    n,
                    name,
                    *figures,
                    f"{each.unstructured.mean():.1f}",
                    f"{each.variance.max():.2f}",
                    wins or "",
                ]


def three_arms(bench: Bench) -> Rows:
    yield ["kernel", "size", "power", "ideal size", "ideal power", "share of ideal"]
    paths = [path for folder in bench.folders for path in sorted(folder.glob("outcomes/set*.csv"))[:30]]
    for kernel in ("linear", "auto") if paths else ():
        rates = pd.DataFrame(
            [arms.rejections(path, {"kernel": kernel, "effort": 0.2}) for path in paths]
        ).mean()
        figures = [
            *rates[["size", "power", "ideal size", "ideal power"]],
            rates["power"] / rates["ideal power"],
        ]
        yield [kernel, *(f"{value:.3f}" for value in figures)]


def waves(bench: Bench) -> Rows:
    rules = ("waves", "waves-alone", "minimization", "blocks")
    yield ["data", "wave", *(f"{rule}: worst, average, guessed" for rule in rules)]
    for name, n, size in (
        ("departments30", 30, 6),
        ("states50", 48, 4),
        ("states50", 48, 12),
        ("veterans136", 136, 8),
        ("veterans136", 136, 1),
    ):
        if path := bench.real(name):
            rows = mdesign.compare(
                pd.read_csv(path)[:n], wave_size=size, methods=rules, simulations=20
            ).designs
            cells = (
                f"{row['worst_case_ratio']:.2g}, {row['average_ratio']:.2g}, {row['guess_rate']:.0%}"
                for row in rows
            )
            yield [f"{name}, {n} units", size, *cells]


def one_more_unit(bench: Bench) -> Rows:
    yield ["enrolled", "in waves of", "extend s", "assign s", "kB"]
    for n, size in ((500, 50), (500, 5), (5_000, 500)):
        table, out = pd.read_csv(bench.simulated(n + 1, 10)[0]), bench.scratch / f"waves{n}-{size}"
        mdesign.assign(mdesign.design(table[:size], out, waves=True, effort=0.1))
        for start in range(size, n, size):
            mdesign.extend(out, table[start : start + size])
            mdesign.assign(out)
        table[n:].to_csv(path := bench.scratch / "last.csv", index=False)
        seconds = [bench.command(*words)["seconds"] for words in (("extend", out, path), ("assign", out))]
        yield [
            n,
            size,
            *seconds,
            sum(each.stat().st_size for each in out.glob(f"waves/{n // size + 1:04}*")) // 1000,
        ]


def varying_effects(bench: Bench) -> Rows:
    statistics = ("mean-diff", "welch", "robust")
    yield ["arms", "outcomes", *(f"{statistic}: size, power" for statistic in statistics)]
    states = pd.read_csv(bench.real("states50"))[:48]
    columns = standardized(states.iloc[:, 1:].to_numpy(float))
    signal = standardized(columns.sum(axis=1, keepdims=True))[:, 0]
    noisy, linear = analyses.varying_effects(signal, signal, 0)
    for treated, case in ((12, noisy), (24, noisy), (24, linear)):
        design, cells = mdesign.design(states, treated=treated), []
        for statistic in statistics:
            models = (analyses.varying_effects(signal, columns[:, 1], shift)[case] for shift in (0, 1.2))
            runs = (analyses.trials(design, each, TRIALS, statistic=statistic) for each in models)
            cells.append(", ".join(f"{np.mean([each.p_value <= 0.05 for each in run]):.3f}" for run in runs))
        yield [f"{treated} and {48 - treated}", case, *cells]


def coverage(bench: Bench) -> Rows:
    trials = {
        "60 people": (60, None, 1),
        "20 and 60 people": (80, 20, 1),
        "20 clusters of 15": (20, None, 15),
    }
    yield ["true effect", *(f"{name}: plain, adjusted" for name in trials)]
    rows: dict[str, list[str]] = {}
    for n, treated, people in trials.values():
        units = pd.read_csv(bench.simulated(n, 3)[0])
        design = mdesign.design(units, treated=treated, effort=0.1)
        for name, (model, truth, options) in analyses.endpoints(units.x0.to_numpy(), people).items():
            runs = (
                analyses.trials(design, model, TRIALS // 2, adjust=adjust, **options) for adjust in ([], "x")
            )
            rates = (np.mean([analyses.covers(each, truth) for each in run]) for run in runs)
            rows.setdefault(name, []).append(", ".join(f"{rate:.3f}" for rate in rates))
    yield from ([name, *cells] for name, cells in rows.items())


def start_up(bench: Bench) -> Rows:
    yield ["command", "seconds"]
    line = [sys.executable, "-m", "mdesign", "--help"]
    times = timeit.repeat(lambda: subprocess.run(line, check=True, capture_output=True), number=1)
    yield ["--help", min(times)]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and value < 100:
        return f"{value:.4g}" if value < 1 else f"{value:.1f}"
    return value if isinstance(value, str) else f"{value:,.0f}"


def main() -> None:
    sections = {
        each.__name__: each
        for each in (
            real_data,
            same_time,
            exact_engines,
            proofs,
            large,
            real_outcomes,
            three_arms,
            waves,
            one_more_unit,
            varying_effects,
            coverage,
            start_up,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    arguments = parser.parse_args()
    print(f"mdesign {mdesign.__version__}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch))
        for n, options in (
            (20, ()),
            (20, ("--method", "gsw")),
            (1_002, ("--treated", "2:1", "--effort", "0.01")),
        ):
            bench.design(bench.simulated(n, 2)[0], *options)  # warms the cache of compiled code
        for name in arguments.sections or sections:
            print(f"\n## {name}\n")
            for number, row in enumerate(sections[name](bench)):
                print(
                    f"| {' | '.join(map(_cell, row))} |" + ("" if number else "\n|" + "---|" * len(row)),
                    flush=True,
                )


if __name__ == "__main__":
    main()
