"""Data for the benchmarks, and whole commands timed."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mdesign.model.scores import whitened

ROOT = Path(__file__).resolve().parents[1]
Rows = Iterator[list[Any]]
# A forked child starts with its parent's peak memory, so a small go-between does the measuring.
_MEASURE = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"""


class Bench:
    def __init__(self, data: Path | None, scratch: Path) -> None:
        self.folders = [folder for folder in (data, ROOT / "sample_data") if folder]
        self.scratch = scratch

    def real(self, name: str) -> Path | None:
        return next((path for folder in self.folders if (path := folder / f"{name}.csv").exists()), None)

    def simulated(self, n: int, d: int) -> tuple[Path, np.ndarray]:
        values, path = (
            np.random.default_rng(n).standard_normal((n, d)).round(6),
            self.scratch / f"normal{n}x{d}.csv",
        )
        pd.DataFrame(values).add_prefix("x").to_csv(path, index_label="id")
        return path, whitened(values)

    def python(self, *words: str | Path, **environment: str) -> dict[str, Any]:
        """A whole command's JSON, with its wall time, CPU time and peak memory."""
        line = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, words)]
        run = subprocess.run(
            line, check=True, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment
        )
        printed, measures = run.stdout.rstrip().rsplit("\n", 1)
        seconds, cpu, peak = map(float, measures.split())
        megabytes = int(peak / (2**20 if sys.platform == "darwin" else 2**10))
        return {**json.loads(printed), "seconds": seconds, "cpu": cpu, "MB": megabytes}

    def command(self, *words: str | Path, **environment: str) -> dict[str, Any]:
        return self.python("-m", "mdesign", *words, "--json", **environment)

    def warm(self) -> None:
        """Fill the caches of compiled code, Python's as pip would and numba's as a first run does."""
        compileall.compile_dir(ROOT / "mdesign", quiet=1)
        for n, d, options in (
            (20, 2, ()),
            (20, 2, ("--method", "gsw")),
            (100, 2, ("--effort", "0.5")),
            (60, 30, ("--effort", "0.01")),
            (1_002, 2, ("--treated", "2:1", "--effort", "0.01")),
            (1_002, 2, ("--effort", "0.01")),
        ):
            self.design(self.simulated(n, d)[0], *options)

    def design(self, path: Path, *options: str, **environment: str) -> dict[str, Any]:
        out = Path(tempfile.mkdtemp(dir=self.scratch))
        return {**self.command("design", path, "--out", out, *options, **environment), "out": out}
