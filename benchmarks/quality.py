"""The tables of power, size, coverage and balance, which do not depend on the machine's speed."""

import numpy as np
import outcomes
import pandas as pd
import promises
import usual_models
from harness import Bench, Rows

import mdesign

MODEL_TRIALS = 1_000


def real_outcomes(bench: Bench) -> Rows:
    """Each cell after the variances has a figure for each of the three effects."""
    columns = [*outcomes.ANALYSES, "coverage", "estimate"]
    yield ["units", "design", "variance", "largest", *columns]
    for folder in (each / "large" for each in bench.folders if (each / "large").is_dir()):
        for n in (30, 100):
            for name, options in outcomes.DESIGNS.items():
                each = outcomes.scores(folder, n, options)
                cells = (
                    ", ".join(
                        f"{each[column, kind].mean():.3f}"
                        for kind in outcomes.EFFECTS
                        if (column, kind) in each
                    )
                    for column in columns
                )
                yield [n, name, f"{each.variance.mean():.3f}", f"{each.variance.max():.2f}", *cells]


def other_outcomes(bench: Bench) -> Rows:
    yield ["outcome", "units", "treated to control", "power", "the usual model's", "gap (error)", "its size"]
    for setting in usual_models.SETTINGS:
        ours, usual = np.array(list(usual_models.rejections(setting, setting.effect, MODEL_TRIALS)), float).T
        size = np.mean([each[1] for each in usual_models.rejections(setting, 0, MODEL_TRIALS)])
        gap = f"{(ours - usual).mean():+.3f} ({(ours - usual).std() / np.sqrt(MODEL_TRIALS):.3f})"
        yield [*setting[:3], f"{ours.mean():.3f}", f"{usual.mean():.3f}", gap, f"{size:.3f}"]


def promised_power(bench: Bench) -> Rows:
    yield ["sets", "promised", "realized: mean", "median", "lowest tenth", "units, over the textbook's"]
    paths = [path for folder in bench.folders for path in sorted(folder.glob("outcomes/set*.csv"))[:40]]
    if len(found := pd.DataFrame(filter(None, map(promises.split, paths)))):
        figures = (
            found.promised.mean(),
            found.realized.mean(),
            *found.realized.quantile([0.5, 0.1]),
            found.share.median(),
        )
        yield [len(found), *(f"{value:.2f}" for value in figures)]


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
                pd.read_csv(path)[:n],
                wave_size=size,
                methods=rules,
                simulations=20,
                curve=False,
                learned=False,
            ).designs
            cells = (
                f"{row['worst_case_ratio']:.2g}, {row['average_ratio']:.2g}, {row['guess_rate']:.0%}"
                for row in rows
            )
            yield [f"{name}, {n} units", size, *cells]


def guessing(bench: Bench) -> Rows:
    yield ["rule", "guessed", "average"]
    settings = [("waves", {"guess_rate": rate}) for rate in (0.55, 0.6, 0.7)]
    settings += [(rule, {"coin": coin}) for rule in ("waves", "minimization") for coin in (0.6, 0.8)]
    for rule, setting in settings if (path := bench.real("veterans136")) else ():
        asked = {"wave_size": 1, "methods": rule, "simulations": 20, "curve": False, "learned": False}
        row, ((key, value),) = mdesign.compare(path, **asked, **setting).designs[0], setting.items()
        yield [
            f"{rule}, `--{key.replace('_', '-')} {value}`",
            f"{row['guess_rate']:.1%}",
            f"{row['average_ratio']:.3f}",
        ]
