"""The tables of power, size, coverage and balance, which do not depend on the machine's speed."""

import analyses
import arms
import numpy as np
import outcomes
import pandas as pd
from harness import Bench, Rows

import mdesign
from mdesign.model.scores import standardized

TRIALS = 1_000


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
