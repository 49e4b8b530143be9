"""The tables of time, memory and worst case."""

import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rivals
from harness import ROOT, Bench, Rows

import mdesign
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.optimizer.engines import enumeration, scip
from mdesign.optimizer.engines.price import Price
from mdesign.optimizer.engines.search import Search
from mdesign.work import Work

GAUSSIAN = ("--kernel", "gaussian", "--ridge", "0.05")
RACE_SECONDS = 30
ONE_THREAD = ("--max-prob", "0.001", "--jobs", "1")


def _figures(result: dict[str, Any]) -> list[Any]:
    keys = ("worst_case_ratio", "average_ratio", "lower_bound", "proven_optimal", "seconds", "MB")
    return [result[key] for key in keys]


_FIGURES = ["worst case", "average", "lower bound", "proven", "seconds", "MB"]


def real_data(bench: Bench) -> Rows:
    yield ["data", "kernel", *_FIGURES, "1% rerandomization"]
    for name in ("departments30", "states50", "veterans136", "workers444", "patients2000"):
        if path := bench.real(name):
            for label, options in (
                ("linear", ()),
                ("gaussian, ridge 0.05", GAUSSIAN),
                ("auto", ("--kernel", "auto")),
            ):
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
    for n, d, kernel in ((34, 6, "gaussian"), (40, 13, "linear"), (42, 10, "linear"), (50, 7, "linear")):
        yield [
            n,
            d,
            kernel,
            *_figures(bench.design(bench.simulated(n, d)[0], "--kernel", kernel, "--engine", "enumerate")),
        ]
    table = pd.read_csv(bench.simulated(47, 3)[0]).assign(site=np.repeat(list("abcd"), [5, 7, 14, 21]))
    table.to_csv(path := bench.scratch / "strata.csv", index=False)
    options = "--strata", "site", "--effort", "0.05", "--max-prob", "0.002"
    yield [47, "3, and strata of 5, 7, 14 and 21", "linear", *_figures(bench.design(path, *options))]


def large(bench: Bench) -> Rows:
    yield ["n", "options", "worst case", "unstructured", "seconds", "MB", "assign s", "test s"]
    for n, options in [
        (10_000, ()),
        (100_000, ()),
        (1_000_000, ()),
        (9_000, ("--treated", "2:1")),
        (5_000, ("--kernel", "auto")),
        (5_000, GAUSSIAN),
    ]:
        path = bench.simulated(n, 10)[0]
        ours = bench.design(path, *options)
        pd.read_csv(path, usecols=["id", "x0"]).to_csv(
            outcomes := bench.scratch / "outcomes.csv", index=False
        )
        later = (
            bench.command("assign", ours["out"]),
            bench.command("test", ours["out"], outcomes, "--outcome", "x0"),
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


def one_more_unit(bench: Bench) -> Rows:
    """The last wave before it is an enrolment too, as it would be."""
    yield ["enrolled", "in waves of", "kernel", "enrol s", "kB"]
    for n, size, kernel in (
        (500, 1, "linear"),
        (500, 100, "auto"),
        (5_000, 1_000, "linear"),
        (5_000, 1_000, "auto"),
    ):
        table, out = pd.read_csv(bench.simulated(n + 3, 10)[0]), bench.scratch / f"waves{n}-{kernel}"
        mdesign.assign(
            mdesign.design(table[:size], out, waves=True, guess_rate=0.6, kernel=kernel, effort=0.1)
        )
        for start in range(size, n, size):
            mdesign.enrol(out, table[start : start + size])
        seconds = []
        for row in range(n, n + 3):
            table[row : row + 1].to_csv(path := bench.scratch / "last.csv", index=False)
            seconds.append(bench.command("enrol", out, path)["seconds"])
        stored = sum(each.stat().st_size for each in out.glob(f"waves/{n // size + 1:04}*"))
        yield [n, size, kernel, sorted(seconds)[1], stored // 1000]


def _middle(run: Callable[[], dict[str, Any]], key: str, repeats: int = 3) -> dict[str, Any]:
    return sorted((run() for _ in range(repeats)), key=lambda result: result[key])[repeats // 2]


def compare_cost(bench: Bench) -> Rows:
    """The two commands take turns, so that a slow spell of the machine falls on both."""
    yield ["`design` s", "`compare` s", "times as long"]
    states, pairs = ROOT / "sample_data" / "states50.csv", []
    for _ in range(9):
        design = bench.design(states)["seconds"]
        compare = bench.command("compare", states, "--out", tempfile.mkdtemp(dir=bench.scratch))["seconds"]
        pairs.append((design, compare, compare / design))
    yield [f"{each:.1f}" for each in np.median(pairs, axis=0)]


def figures_cost(bench: Bench) -> Rows:
    """The README's commands take turns with and without their figures. Each cell is a median."""
    yield ["command", "seconds", "with `--no-plots`", "the figures add", "in CPU seconds"]
    states, outcomes = (ROOT / "sample_data" / f"states50{ending}.csv" for ending in ("", "_outcome"))
    design = partial(bench.design, states, "--kernel", "auto")
    mdesign.assign(study := design()["out"], "lottery 4 8 15 16 23 42")
    test = partial(bench.command, "test", study, outcomes, "--outcome", "y", "--statistic", "adjusted")
    for name, run in (("`design`", design), ("`test`", test)):
        pairs = [(run(), run("--no-plots")) for _ in range(3)]
        cells = [
            (full["seconds"], bare["seconds"], full["seconds"] - bare["seconds"], full["cpu"] - bare["cpu"])
            for full, bare in pairs
        ]
        yield [name, *(f"{each:.1f}" for each in np.median(cells, axis=0))]


def low_effort(bench: Bench) -> Rows:
    rivals = ("threshold swaps", "pair swaps", "rerandomization")
    yield ["data", "average", "`--effort 0.01`", *rivals]
    sets = {name: bench.real(name) for name in ("states50", "workers444")}
    for name, path in (
        sets | {f"{n} by {n // 2}": bench.simulated(n, n // 2)[0] for n in (100, 500)}
    ).items():
        ours = _middle(partial(bench.design, path, *ONE_THREAD, "--effort", "0.01"), "cpu")
        target = ours["average_ratio"]
        yield [name, target, ours["cpu"], *(_raced(bench, rival, path, target) for rival in rivals)]


def _raced(bench: Bench, rival: str, path: Path, target: float) -> str:
    """Return the rival's seconds to reach the target, or where it stood when its time was up."""
    words = (ROOT / "benchmarks" / "race.py", rival, path, target, RACE_SECONDS)
    found = bench.python(*words, OPENBLAS_NUM_THREADS="1")
    if found["partitions"] < 1_000:
        return f"over {RACE_SECONDS}: {found['partitions']} partitions at {found['average_ratio']:.3g}"
    if found["average_ratio"] > target:
        return f"over {RACE_SECONDS}: at {found['average_ratio']:.3g}"
    return f"{found['cpu']:.1f}"


def several_arms(bench: Bench) -> Rows:
    yield ["data", "arms", "worst case", "seconds"]
    for name, n, count in (
        ("departments30", 30, 3),
        ("states50", 48, 3),
        ("states50", 48, 4),
        ("workers444", 444, 3),
    ):
        if source := bench.real(name):
            pd.read_csv(source)[:n].to_csv(path := bench.scratch / "first.csv", index=False)
            result = _middle(partial(bench.design, path, "--arms", str(count)), "seconds")
            yield [f"{name}, {n} units", count, result["worst_case_ratio"], result["seconds"]]


def analyses(bench: Bench) -> Rows:
    """Seconds are of the function alone, once its modules are loaded."""
    yield ["analysis", "units", "seconds", "the whole command", "MB"]
    logrank = {"outcome": "time", "event": "died", "statistic": "logrank"}
    adjusted = {"statistic": "adjusted"}
    counts = {"outcome": "attacks", "measure": "rate-ratio"}
    for name, n, arms, options in (
        *(("`adjusted`, a number", n, 2, adjusted) for n in (100, 2_000, 8_000, 32_000)),
        *(("`adjusted`, yes/no", n, 2, {**adjusted, "outcome": "died"}) for n in (100, 2_000, 32_000)),
        *(("`adjusted`, a time", n, 2, {**logrank, **adjusted}) for n in (100, 2_000, 32_000)),
        *(("`adjusted`, a count", n, 2, {**counts, **adjusted}) for n in (100, 2_000, 32_000)),
        ("`auto`", 100, 2, {"statistic": "auto"}),
        ("`auto`", 2_000, 2, {"statistic": "auto"}),
        ("`logrank`", 100, 2, logrank),
        (
            "`adjusted`, a mean time to a horizon",
            2_000,
            2,
            {**logrank, **adjusted, "at": 2, "measure": "rmst"},
        ),
        ("`adjusted`, six visits", 1_000, 2, {**adjusted, "visit": "week", "at": 6}),
        ("twelve arms", 120, 12, {}),
        ("twelve arms, all 66 pairs", 120, 12, {"comparisons": "all"}),
    ):
        units, rng = pd.read_csv(bench.simulated(n, 8)[0]), np.random.default_rng(0)
        out, path = Path(tempfile.mkdtemp(dir=bench.scratch)), bench.scratch / "outcomes.csv"
        mdesign.assign(
            mdesign.design(units, out, arms=arms, kernel="auto" if n < 1_000 else "linear", effort=0.05), 0
        )
        table = units[["id"]].assign(y=units.x0 + rng.standard_normal(n), died=rng.random(n) < 0.7)
        if "visit" in options:
            table = table.merge(pd.DataFrame({"week": range(1, 7)}), how="cross")
            table["y"] += rng.standard_normal((n, 6)).cumsum(axis=1).ravel()
            table = table[rng.random(len(table)) > 0.05 * table.week]
        table.assign(time=np.exp(table.y), attacks=rng.poisson(np.exp(table.y / 2))).to_csv(path, index=False)
        (plan := bench.scratch / "plan.yaml").write_text(json.dumps({"outcome": "y", **options}))
        seconds = []
        for _ in range(3 if n < 1_000 else 1):
            started = time.perf_counter()
            mdesign.test(out, path, config=plan)
            seconds.append(time.perf_counter() - started)
        whole = _middle(partial(bench.command, "test", out, path, "--config", plan), "seconds", len(seconds))
        yield [name, n, f"{min(seconds):.2f}", whole["seconds"], whole["MB"]]
    pilot = pd.read_csv(bench.simulated(100, 8)[0])
    pilot.assign(y=pilot.x0 + np.random.default_rng(0).standard_normal(100)).to_csv(path, index=False)
    whole = bench.command("size", path, "--outcome", "y", "--effect", "0.26")
    yield ["`size`, from a pilot of 100", whole["units"], "", whole["seconds"], whole["MB"]]
