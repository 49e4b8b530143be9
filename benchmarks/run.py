"""Measure mdesign and its rivals, and print the tables behind docs/benchmarks.md.

Usage: run.py [--data FOLDER] [SECTION ...].
A real data set that neither FOLDER nor sample_data holds is skipped.
"""

import argparse
import os
import tempfile
from pathlib import Path
from typing import Any

import arrivals
import declared
import earlier_data
import quality
import scenes
import sites
import small_trials
import speed
import trees
import waits_of_size
import waits_of_visits
from harness import Bench

import mdesign

SECTIONS = {
    each.__name__: each
    for each in (
        quality.real_outcomes,
        scenes.scenes,
        small_trials.small_trials,
        arrivals.single_arrivals,
        earlier_data.earlier_data,
        quality.other_outcomes,
        speed.real_data,
        speed.same_time,
        speed.low_effort,
        speed.compare_cost,
        speed.figures_cost,
        speed.exact_engines,
        speed.proofs,
        trees.k_d_trees,
        speed.large,
        speed.several_arms,
        quality.waves,
        quality.guessing,
        sites.limit_on_gap,
        sites.within_sites,
        quality.promised_power,
        speed.analyses,
        declared.declared_trial,
        declared.served_trial,
        declared.whole_file,
        speed.one_more_unit,
        waits_of_size.waits_of_size,
        waits_of_visits.waits_of_visits,
    )
}


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and value < 100:
        return f"{value:.4g}" if value < 1 else f"{value:.1f}"
    return value if isinstance(value, str) else f"{value:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    arguments = parser.parse_args()
    print(f"mdesign {mdesign.__version__}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data and arguments.data.resolve(), Path(scratch))
        bench.warm()
        for name in arguments.sections or SECTIONS:
            print(f"\n## {name}\n")
            for number, row in enumerate(SECTIONS[name](bench)):
                print(
                    f"| {' | '.join(map(_cell, row))} |" + ("" if number else "\n|" + "---|" * len(row)),
                    flush=True,
                )


if __name__ == "__main__":
    main()
