"""Change each named constant of the released recipes in turn, and say whether a pinned figure notices.

Usage: mutations.py [WORDS of a constant's file or name]
"""

import importlib
import multiprocessing
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from released import constants, pinned

OF_THE_RECIPES = r"adjusted_1|auto_1|kernels|learning|left_out|working_model|model_variance"
FACTOR = 1.5


def _change(module: str, name: str) -> None:
    """Change the constant wherever it has been imported."""
    old = getattr(importlib.import_module(module), name)
    new = round(old * FACTOR + 0.01) if isinstance(old, int) else np.multiply(old, FACTOR)
    for each in list(sys.modules.values()):
        if each.__name__.startswith("mdesign.analysis") and vars(each).get(name) is old:
            setattr(each, name, new)


def _first_to_notice(module: str, name: str) -> str | None:
    importlib.import_module("mdesign.api.test")
    _change(module, name)
    corrections = pinned.read_corrections()
    statistic = "auto" if re.search("auto_1|learning", module) else "adjusted"
    pins = [pin for title, pin in pinned.read_pins().items() if f"statistic={statistic}" in title]
    for place in np.random.default_rng(0).permutation(len(pins)):
        with tempfile.TemporaryDirectory() as folder:
            if pinned.differences(pins[place], pinned.run(pins[place], Path(folder)), corrections):
                return pins[place]["name"]
    return None


def main(words: list[str]) -> None:
    noticed = []
    for path, found in constants.current().items():
        module = "mdesign.analysis." + path.removesuffix(".py").replace("/", ".")
        for name in re.findall(r"[A-Z_]+", " ".join(found)) if re.search(OF_THE_RECIPES, path) else ():
            if all(word in f"{path} {name}" for word in words):
                with multiprocessing.Pool(1) as fresh_process:
                    noticed.append(fresh_process.apply(_first_to_notice, (module, name)))
                print(path, name, noticed[-1] or "only test_constants.py notices", sep=" | ", flush=True)
    print(f"The figures notice {sum(map(bool, noticed))} of {len(noticed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
