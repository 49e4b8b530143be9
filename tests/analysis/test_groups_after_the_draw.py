"""Columns that follow the arm: cages, which matter, and doses, which do not."""

import numpy as np
import pandas as pd
import pytest

import mdesign


def housed(arms, count, in_a_cage):
    rng = np.random.default_rng(3)
    mice = pd.DataFrame({"id": range(1, count + 1), "y": rng.normal(size=count)})
    study = mdesign.design(mice[["id"]], method="complete", arms=arms, draws=200)
    draw = mdesign.assign(study, seed="cages")
    mice["arm"] = draw.to_frame().arm.to_numpy()
    mice["cage"] = mice.arm + (mice.groupby("arm").cumcount() // in_a_cage).astype(str)
    return study, draw, mice


@pytest.mark.parametrize(("arms", "count", "in_a_cage"), [(2, 24, 3), (4, 16, 2)])
def test_cages_that_were_filled_after_the_draw_are_doubted(arms, count, in_a_cage):
    study, draw, mice = housed(arms, count, in_a_cage)
    (warning,) = mdesign.test(study, mice, "y", assignment=draw, interval=False).warnings
    assert warning.endswith("--drawn arm --method complete --cluster cage")
    by_cage = mdesign.design(mice, drawn="arm", method="complete", cluster="cage")
    found = mdesign.test(by_cage, mice, "y", interval=False)
    assert (found.units, found.warnings) == (8, [])


def test_mixed_cages_are_not():
    study, draw, mice = housed(2, 24, 3)
    assert not mdesign.test(study, mice.assign(cage=mice.id // 4), "y", assignment=draw).warnings


@pytest.mark.parametrize("strata", [[], ["site"]])
@pytest.mark.parametrize("strays", [0, 3])
def test_a_dose_is_no_cluster(strata, strays):
    rng = np.random.default_rng(4)
    trial = pd.DataFrame({"id": range(80), "site": np.repeat(list("abcd"), 20), "y": rng.normal(size=80)})
    trial["arm"] = ["control", "drug"] * 40
    trial["dose"] = np.where(trial.arm == "drug", rng.choice([10, 20, 40], 80), 0)
    trial.loc[trial.index[: 2 * strays : 2], "dose"] = 1
    study = mdesign.design(trial, drawn="arm", method="complete", strata=strata, draws=200)
    assert not mdesign.test(study, trial, "y", interval=False).warnings
