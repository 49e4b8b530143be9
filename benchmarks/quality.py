"""The tables of power, size, coverage and balance, which do not depend on the machine's speed."""

import outcomes
import pandas as pd
from harness import Bench, Rows

import mdesign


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
