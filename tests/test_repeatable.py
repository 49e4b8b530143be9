"""The tests draw the same arms on every run, and the product does not."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from oracles import frame
from repeatable import DRAWING, TIMED, repeatable

import mdesign

UNITS = frame(12, 1).reset_index()


def draws(folder):
    """The arms and kits of a fixed study, a study in waves and a blinded declared study, given no seed."""
    fixed = mdesign.assign(mdesign.design(UNITS, Path(folder, "fixed"), method="complete"))
    waves = mdesign.design(UNITS[:6], Path(folder, "waves"), waves=True, effort=0.05)
    first = mdesign.assign(waves)
    grown = mdesign.enrol(waves.folder, UNITS[6:])
    config = {"id": "id", "columns": {"x0": {"min": -9, "max": 9}}}
    declared = mdesign.design(out=Path(folder, "declared"), config=config).folder
    kits = pd.DataFrame({"kit": [f"K{k}" for k in range(100, 130)], "arm": ["control", "treatment"] * 15})
    mdesign.kits(declared, kits.sample(frac=1, random_state=0))
    blinded = mdesign.enrol(declared, UNITS)
    return [fixed.seed, fixed.arms, first.seed, grown.arms, blinded.fingerprint, blinded.kits]


@pytest.mark.slow
def test_the_same_name_gives_the_same_arms_and_kits_and_another_gives_others(tmp_path):
    found = []
    for run, name in enumerate(("one", "one", "other")):
        with repeatable(name):
            found.append(draws(tmp_path / str(run)))
    assert found[0] == found[1]
    assert all(found[0][part] != found[2][part] for part in (0, 2, 4, 5))


def test_shared_draws_leave_a_tests_own_as_they_were():
    design = mdesign.design(UNITS, method="complete")
    with repeatable("test"):
        alone = [mdesign.assign(design).seed for _ in range(2)]
    with repeatable("test"):
        first = mdesign.assign(design).seed
        with repeatable("fixture"):
            mdesign.assign(design)
        assert [first, mdesign.assign(design).seed] == alone


def test_no_other_module_takes_chance_or_the_date_unnoticed(repo):
    def using(pattern):
        paths = (
            path for path in (repo / "mdesign").rglob("*.py") if re.search(pattern, path.read_text("utf-8"))
        )
        return {".".join(path.relative_to(repo / "mdesign").with_suffix("").parts) for path in paths}

    keys_and_scratch_names = {"api.access", "server.sessions", "server.visit", "study.access"}
    keys_and_scratch_names |= {"study.disk", "study.folder"}
    chance = r"(?m)^ *(import|from) (secrets|random|uuid)\b|urandom|default_rng\(\)"
    assert using(chance) - keys_and_scratch_names == set(DRAWING)
    assert using(r"\.(now|today)\(") == set(TIMED)


PRINTING_DRAWS = """
import json, test_repeatable

def test_it(tmp_path):
    print(json.dumps(test_repeatable.draws(tmp_path)))
"""


@pytest.mark.slow
def test_two_runs_of_pytest_give_the_same_arms_and_the_product_alone_does_not(tmp_path, repo):
    def printed(*words, hash_seed):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed, "LOGNAME": f"user{hash_seed}"}
        environment["PYTHONPATH"] = os.pathsep.join([str(repo), str(repo / "tests")])
        text = subprocess.check_output([sys.executable, *words], cwd=tmp_path, env=environment, text=True)
        return json.loads(re.search(r'\[".*\]', text)[0])

    (tmp_path / "test_draws.py").write_text(PRINTING_DRAWS)
    under_pytest = ("-m", "pytest", "-p", "conftest", "-q", "-s", "--basetemp")
    assert printed(*under_pytest, "a", hash_seed="1") == printed(*under_pytest, "b", hash_seed="2")
    alone = [printed("-c", f"{PRINTING_DRAWS}\ntest_it('{folder}')", hash_seed="1") for folder in "cd"]
    assert all(alone[0][part] != alone[1][part] for part in (0, 2, 4))
