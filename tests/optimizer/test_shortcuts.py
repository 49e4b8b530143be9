"""The routines that exist only for speed, each against the plain way."""

import os
import re
import subprocess
import sys

import numpy as np
import oracles
import pytest

from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.space import Limit, Link
from mdesign.model.units import id_order
from mdesign.optimizer.engines import enumeration
from mdesign.optimizer.engines.flips import Flips
from mdesign.optimizer.engines.price import Price
from mdesign.optimizer.engines.shortlist import Shortlist
from mdesign.optimizer.engines.starts import dealt_signs
from mdesign.tables.formats.cells import csv_bytes


def centred(n, rank, seed=0):
    values = np.random.default_rng(seed).standard_normal((n, rank))
    return values - values.mean(axis=0)


@pytest.mark.parametrize(
    ("sizes", "counts"), [([14], [7]), ([7, 7], [3, 4]), ([9, 4, 1], [3, 4, 0]), ([14], [1]), ([14], [0])]
)
def test_half_steps_keep_the_counts_and_reach_the_optimum(sizes, counts):
    factor, linear, kind = centred(14, 10), centred(14, 1, 1)[:, 0], np.repeat(np.arange(len(sizes)), sizes)

    def price(signs):
        return np.square(signs @ factor).sum(axis=1) + signs @ linear

    states = np.arange(40, dtype=np.uint64)
    signs = dealt_signs(np.cumsum([0, *sizes]), np.tile(counts, (40, 1)), states)
    before = price(signs)
    Flips(factor @ factor.T, linear, kind).improve(signs, 60, states)
    allowed = oracles.assignments(14, {sum(counts)}, lambda x: (np.bincount(kind, x) == counts).all())
    assert all((np.bincount(kind, row > 0) == counts).all() for row in signs)
    assert (price(signs) <= before + 1e-6).all()
    assert price(signs).min() == pytest.approx(price(2 * allowed - 1).min())


def test_a_shortlist_proves_nearby_prices_and_no_others(work, monkeypatch):
    factor, allowed, passes = centred(22, 4), Allowed.free(22), []
    real = enumeration.cheapest
    monkeypatch.setattr(
        enumeration, "cheapest", lambda *args, **more: passes.append(1) or real(*args, **more)
    )
    shortlist, counts = Shortlist(allowed, work), []
    for scales in (
        [1, 1, 1, 1],
        [1, 1.1, 0.9, 1],
        [1.2, 1, 1, 0.9],
        [1, 1, 1, 0.05],
        [1, 1, 0, 0],
        [1, 1, 1, 1],
    ):
        price = Price.quadratic((factor * scales)[:, np.flatnonzero(scales)])
        expected = real(price, allowed, 50, bits.empty(22), work)
        found = shortlist.cheapest(price, 50, real(price, allowed, 100, bits.empty(22), work).rows[::2])
        assert (found.proven, found.values) == (True, pytest.approx(expected.values))
        counts.append(len(passes))
    assert counts == [1, 1, 1, 2, 3, 4]


@pytest.mark.parametrize("treated", [None, 4])
def test_admits_agrees_with_the_rules_as_a_matrix(treated):
    stratum = np.array([0, 1, 2, 0, 1, 2, 0, 1, 3, 0, 0])
    allowed = Allowed(stratum, treated, (Link(0, 5, 1), Link(2, 3, -1)), (Limit(centred(11, 1)[:, 0], 2.5),))
    rows = oracles.assignments(11, set(range(12)))
    matrix, low, high = allowed.rows()
    sums = (2 * rows - 1) @ matrix.toarray().T
    expected = ((sums >= low) & (sums <= high)).all(axis=1)
    assert expected.any() and (allowed.admits(bits.pack(rows)) == expected).all()


def test_long_rows_are_projected_in_bands():
    n = 4 * bits.BAND + 5
    treated, matrix = np.random.default_rng(0).integers(0, 2, (30, n)), centred(n, 3)
    assert bits.project(bits.pack(treated), matrix) == pytest.approx((2 * treated - 1) @ matrix)


def test_ids_that_are_plain_numbers_sort_as_any_others_do():
    ids = ["10", "9", "0", "100", "21"]
    assert id_order(ids).tolist() == id_order([*ids, "x"]).tolist()[:-1] == [2, 1, 0, 4, 3]


@pytest.mark.parametrize("cell", ["=1", "+a", "-b", "@c", "'=d", '=e,"f"'])
def test_a_formula_is_guarded_wherever_it_stands(cell):
    for rows in ([[cell]], [["a", cell]], [["a"], [cell]]):
        assert csv_bytes(rows).decode().count("'") == cell.count("'") + 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_a_bar_with_the_time_left():
    script = """if True:
        import time
        from mdesign.cli.progress import progress
        from mdesign.work import Work
        with progress() as meter:
            (work := Work(progress=meter)).report("Waiting, [b]")
            work.tracked(time.sleep, [0.1] * 6)"""
    screen, terminal = os.openpty()
    subprocess.run(
        [sys.executable, "-c", script],
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "NO_COLOR": "1"},
        check=True,
    )
    shown = re.sub(r"\x1b\[[0-9;?]*\w", "", os.read(screen, 65_536).decode())
    os.close(screen), os.close(terminal)
    assert re.search(r"\d\d:\d\d left  Waiting, \[b\]", shown)


@pytest.mark.slow
def test_compiling_is_announced_by_name_and_is_done_again_only_after_an_upgrade(tmp_path):
    script = """if True:
        import logging, sys, mdesign.version
        mdesign.version.__version__ = sys.argv[1]
        logging.basicConfig(level="INFO", format="%(message)s")
        from mdesign.optimizer.engines.tree import subsets
        print(subsets(3, 2, 3))"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.run(
            [sys.executable, "-c", script, version], env=environment, capture_output=True, text=True
        )
        for version in ("1.0", "1.0", "1.1")
    ]
    assert [run.stdout for run in runs] == ["[3 5 6]\n"] * 3
    assert [run.stderr.count("Compiling the enumeration") for run in runs] == [1, 0, 1]
