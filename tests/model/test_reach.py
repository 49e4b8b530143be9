"""The p-value that one comparison of two arms is sure to reach, and what `design` says of small arms."""

import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import oracles
import pytest
from trials import analyse

import mdesign
from mdesign.model import arm_bits, reach
from mdesign.model.distribution import Distribution
from mdesign.options.design import Settings
from mdesign.report.prose import summary
from mdesign.report.warnings import spreads_notes
from mdesign.study.registration import data_hashes, registration_of


def by_definition(labels, tickets, arms):
    most = 0
    for pair in combinations(range(arms), 2):
        for drawn in labels:
            level = np.select([drawn == arm for arm in pair], [1, 2], 4)
            one, other = (np.bitwise_or.reduce(level * (labels == arm), axis=1) for arm in pair)
            most = max(most, tickets @ (np.isin(one, [1, 2, 4]) & np.isin(other, [1, 2, 4]) & (one != other)))
    return Fraction(int(most), int(tickets.sum()))


def complete(n, **options):
    return mdesign.design(oracles.frame(n, 0), method="complete", **options)


def warnings_of(design):
    return [text for text in design.warnings if text.startswith("A comparison")]


@pytest.mark.parametrize("sizes", [(2, 2, 2), (3, 3, 4), (6, 2, 1), (2, 3, 2, 3), (1, 2, 2, 2, 5)])
@pytest.mark.parametrize("dealt", [False, True])
def test_the_count_follows_its_definition(sizes, dealt, monkeypatch):
    monkeypatch.setattr(reach, "BYTES_AT_ONCE", 20_000)
    monkeypatch.setattr(reach, "PROBES", 2)
    rng = np.random.default_rng(0)
    arms = len(sizes)
    labels = rng.permuted(np.tile(np.repeat(np.arange(arms), sizes), (300, 1)), axis=1)
    labels = (labels + dealt * rng.integers(arms, size=(300, 1))) % arms
    design = Distribution.of(sum(sizes), arm_bits.pack(labels, arms), rng.integers(1, 9, 300), False, arms)
    assert reach.comparison_p_value(design) == by_definition(design.labels(), design.tickets, arms)


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (8, {"arms": 4, "effort": 0.05}),
        (8, {"arms": 4, "method": "complete"}),
        (7, {"arms": 3, "method": "complete"}),
        (9, {"arms": 3, "method": "complete"}),
        (8, {"arms": 3, "ratio": "2:1:1", "method": "complete"}),
    ],
)
def test_a_huge_effect_reaches_it_and_may_do_little_better(n, options):
    design = mdesign.design(oracles.frame(n, 1), **options)
    stored = design._study.distribution
    rng = np.random.default_rng(n)
    found = []
    for row in rng.integers(design.support, size=6):
        labels = stored.labels(row)
        y = rng.standard_normal(n) + 1e5 * (labels == 1)
        result = analyse(design, np.array(design.arms)[labels], y, comparisons="all")
        found += [
            each["p_value"] for each in result.comparisons if design.arms[1] in (each["arm"], each["versus"])
        ]
    assert design.comparison_p_value / 2 <= max(found) <= design.comparison_p_value


def test_with_two_arms_it_is_the_least_p_value():
    design = complete(6)
    assert design.comparison_p_value == design.min_p_value == 0.1
    assert not warnings_of(design) and not any("spreads" in note for note in design.notes)


def test_it_is_shown_and_warned_of_but_neither_registered_nor_needed(tmp_path):
    design = complete(8, arms=4, out=tmp_path)
    assert design.comparison_p_value == 26 / 420
    assert warnings_of(design)[0].endswith("as high as 0.0619. Add units, or use fewer arms.")
    assert not warnings_of(complete(8, arms=3))
    assert "p = 0.0619 in a comparison of two arms" in (tmp_path / "report.html").read_text(encoding="utf-8")
    older = json.loads((tmp_path / "design.json").read_text(encoding="utf-8"))
    del older["comparison_p_value"]
    assert registration_of(older, data_hashes(older)) == design.registration
    assert dict(summary(older))["Design"].endswith("if all the arms differ")


def test_complete_randomization_is_advised_where_it_cures_it():
    cured = complete(9, arms=4)
    reaches = f"which reaches {cured.comparison_p_value:.3g}."
    assert not warnings_of(cured)
    few = mdesign.design(oracles.frame(9, 1), arms=4, max_prob=0.05, effort=0.05)
    assert warnings_of(few)[0].endswith(f"use --method complete, {reaches}")
    assert "leave out --draws" in warnings_of(complete(12, arms=4, draws=5))[0]


def test_small_arms_are_told_of_pooling_unless_the_plan_has_settled_it():
    small = complete(29, arms=3, draws=50)
    assert any("only 9 units" in note and "`spreads: alike`" in note for note in small.notes)
    assert not any("spreads" in note for note in complete(30, arms=3, draws=50).notes)
    stored = small._study.distribution
    assert spreads_notes(Settings(), stored, {"options": {}})
    assert not spreads_notes(Settings(), stored, {"options": {"spreads": "alike"}})
