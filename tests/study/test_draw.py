from collections import Counter

import oracles
import pandas as pd
import pytest
from scipy import stats

import mdesign
from mdesign.study.lottery import draw, winning_ticket


def test_rows_are_drawn_in_proportion_to_their_tickets():
    counts = Counter(draw("f" * 64, str(seed), [1, 6, 3])[1] for seed in range(5_000))
    assert stats.chisquare([counts[row] for row in range(3)], [500, 3_000, 1_500]).pvalue > 0.01


def test_there_is_no_modulo_bias():
    total = 2**256 * 2 // 3  # a plain remainder would hit the lower half two times in three
    lower = sum(winning_ticket("f" * 64, str(seed), total) < total // 2 for seed in range(2_000))
    assert stats.binomtest(lower, 2_000).pvalue > 0.01


def test_a_stored_design_is_drawn_once(tmp_path):
    design = mdesign.design(oracles.frame(10), tmp_path / "study")
    first = mdesign.assign(design)
    before = {path: path.stat().st_mtime_ns for path in design.folder.glob("assignment*")}
    for seed in (None, first.seed):
        again = mdesign.assign(design.folder, seed)
        assert (again.arms, again.already_drawn) == (first.arms, True)
    with pytest.raises(mdesign.InputError, match="another seed"):
        mdesign.assign(design, "one more roll")
    with pytest.raises(mdesign.InputError, match="holds a draw"):
        mdesign.design(oracles.frame(10), design.folder)
    assert {path: path.stat().st_mtime_ns for path in before} == before


def test_the_hash_that_design_shows_serves_as_the_fingerprint(tmp_path):
    study = mdesign.design(pd.DataFrame({"id": range(8)}), tmp_path, method="complete")
    with pytest.raises(mdesign.InputError, match="Nothing was drawn"):
        mdesign.assign(tmp_path, "seed", fingerprint=study.registration[::-1])
    assert len(mdesign.assign(tmp_path, "seed", fingerprint=study.registration).arms) == 8
