"""One table says what goes with what, and every command keeps to it."""

import typing

import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.analysis.support.request import FUNCTION, NUMBER, TWO_ARMS, Request
from mdesign.analysis.support.table import FEATURES, Feature
from mdesign.options.analysis import Plan, Statistic


def test_every_statistic_has_one_row():
    requests = [Request(Plan(statistic=name), 2) for name in typing.get_args(Statistic)]
    for request in (*requests, Request(Plan(), 2, has_function=True)):
        (row,) = [each.name for each in FEATURES if each.is_asked(request)]
        assert row in (f"--statistic {request.statistic}", FUNCTION)


def test_what_a_row_does_not_list_is_refused():
    feature = Feature("--new", bool, {NUMBER, TWO_ARMS})
    assert not list(feature.refusals(Request(Plan(), 2)))
    assert list(feature.refusals(Request(Plan(), 2, has_clusters=True))) == [
        "--new does not serve clusters. Leave it out."
    ]


def test_every_text_can_be_filled_in():
    for feature in FEATURES:
        for text in feature.instead.values():
            filled = text.format(plan=Plan(), statistic="t")
            assert "{" not in filled and filled.endswith(".")


def test_looks_at_a_margin_of_risks_are_refused_alike_by_design_and_size(tmp_path):
    plan = tmp_path / "plan.yaml"
    plan.write_text("{outcome: y, success: cured, margin: 0.3, better: higher, spending: pocock}")
    with pytest.raises(mdesign.InputError, match="A look counts allocations"):
        mdesign.design(oracles.frame(8), method="complete", plan=plan)
    pilot = pd.DataFrame({"x": range(40), "y": [0, 1] * 20})
    for asked in ({"risks": "0.5,0.5"}, {"pilot": pilot, "outcome": "y"}):
        with pytest.raises(mdesign.InputError, match="A look counts allocations.*leave out --looks"):
            mdesign.size(margin=0.3, better="higher", looks=3, **asked)
