"""What a long trial of single arrivals costs, in time and on the disk."""

import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import pandas as pd
from harness import Bench, Rows

import mdesign

PATIENTS, SITES, NUMBERS = 2_000, 10, 8


def simulated_patients(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(count)
    patients = pd.DataFrame(rng.standard_normal((count, NUMBERS)).round(3)).add_prefix("x")
    patients["y"] = patients.sum(axis=1) + rng.standard_normal(count)
    patients["site"] = [f"site {number}" for number in rng.integers(SITES, size=count)]
    return patients.assign(id=[f"P{number}" for number in range(count)])


def protocol() -> dict[str, Any]:
    columns: dict[str, Any] = {f"x{number}": {"min": -9, "max": 9} for number in range(NUMBERS)}
    columns["site"] = {"levels": [f"site {number}" for number in range(SITES)]}
    return {"columns": columns, "strata": ["site"]}


def _kilobytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1000


def declared_trial(bench: Bench) -> Rows:
    """A file's rows are drawn and stored one at a time, just as separate calls would leave them."""
    yield ["arms", "kernel", "kB a patient", "enrol s", "verify s", "test s", "test with adjusted s"]
    patients = simulated_patients(PATIENTS + 3)
    patients.to_csv(outcomes := bench.scratch / "outcomes.csv", index=False)
    for arms, kernel in ((2, "linear"), (2, "auto"), (3, "linear")):
        folder = bench.scratch / f"declared-{arms}-{kernel}"
        mdesign.design(out=folder, config=protocol(), arms=arms, kernel=kernel)
        mdesign.enrol(folder, patients[:PATIENTS])
        enrolments = []
        for row in range(PATIENTS, len(patients)):
            patients[row : row + 1].to_csv(path := bench.scratch / "last.csv", index=False)
            enrolments.append(bench.command("enrol", folder, path)["seconds"])
        size = _kilobytes(folder) / len(patients)
        test = ("test", folder, outcomes, "--outcome", "y")
        tests = [bench.command(*test, *more)["seconds"] for more in ((), ("--statistic", "adjusted"))]
        yield [arms, kernel, size, sorted(enrolments)[1], bench.command("verify", folder)["seconds"], *tests]


def served_trial(bench: Bench) -> Rows:
    """The replies of a real server on loopback, to forty new patients of a blinded trial in turn."""
    yield ["kernel", "enrolled", "median s", "slowest s"]
    patients = simulated_patients(PATIENTS + 40).drop(columns="y")
    stock = [(arm, f"site {site}") for arm in ("control", "treatment") for site in range(SITES)] * 300
    kits = pd.DataFrame(stock, columns=["arm", "site"]).sample(frac=1, random_state=0)
    for kernel in ("linear", "auto"):
        folder = bench.scratch / f"served-{kernel}"
        mdesign.design(out=folder, config=protocol(), kernel=kernel)
        mdesign.kits(folder, kits.assign(kit=range(len(kits))))
        mdesign.enrol(folder, patients[:PATIENTS])
        tokens = {
            site: mdesign.access(folder, "add", site, site=site)["token"] for site in set(patients.site)
        }
        command, seconds = [sys.executable, "-m", "mdesign", "serve", folder, "--port", "0"], []
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as server:
            try:
                client = httpx.Client(base_url=server.stdout.readline().split()[-1], trust_env=False)
                for values in patients[PATIENTS:].to_dict("records"):
                    headers, started = (
                        {"Authorization": f"Bearer {tokens[values['site']]}"},
                        time.perf_counter(),
                    )
                    client.post(
                        "/api/enrolments", json={"values": values}, headers=headers
                    ).raise_for_status()
                    seconds.append(time.perf_counter() - started)
            finally:
                server.terminate()
        yield [kernel, PATIENTS, f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"]


def whole_file(bench: Bench) -> Rows:
    """The CPU time of one `enrol` that is given every patient at once."""
    yield ["ratio", "kernel", "200 patients", "2,000"]
    for ratio, kernel in (((1, 1), "linear"), ((1, 1), "auto"), ((1, 1, 1), "auto"), ((2, 1, 1), "auto")):
        named = ":".join(map(str, ratio))
        arms = {"ratio": named} if max(ratio) > 1 else {"arms": len(ratio)}
        seconds = []
        for count in (200, PATIENTS):
            folder = bench.scratch / f"whole-{sum(ratio)}-{kernel}-{count}"
            mdesign.design(out=folder, config=protocol(), kernel=kernel, max_gap=3, **arms)
            simulated_patients(count).to_csv(path := bench.scratch / "patients.csv", index=False)
            seconds.append(bench.command("enrol", folder, path)["cpu"])
        yield [named, kernel, *seconds]
