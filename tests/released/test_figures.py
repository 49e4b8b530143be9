"""A stored study gives the same figures in every later release."""

import pytest
import yaml
from released import pinned

PINS = pinned.read_pins()
CORRECTIONS = pinned.read_corrections()


# Every third is among the quick tests.
REQUESTS = [pytest.param(name, marks=[pytest.mark.slow] * bool(k % 3)) for k, name in enumerate(PINS)]


@pytest.mark.parametrize("name", REQUESTS)
def test_a_stored_study_keeps_its_figures(name, tmp_path):
    result = pinned.run(PINS[name], tmp_path)
    assert pinned.differences(PINS[name], result, CORRECTIONS) == {}
    if "outcomes.0.outcome" not in PINS[name]["figures"]:
        (lone_outcome,) = result["outcomes"]
        assert lone_outcome == {key: result[key] for key in lone_outcome}


def test_every_correction_has_a_reason_and_changes_a_pin():
    assert PINS
    assert list(pinned.faults(CORRECTIONS, PINS)) == []


RESULT = {"exact": True, "p_value": 0.25, "estimate": 1.5, "ci_high": None, "sentence": "It rose."}
PIN = {"name": "trial", "figures": pinned.figures(RESULT)}


@pytest.mark.parametrize(
    ("change", "is_noticed"),
    [
        ({"sentence": "It went up."}, False),
        ({"new_field": 3}, False),
        ({"estimate": 1.5 + 1e-9}, False),
        ({"estimate": 1.5 + 1e-6}, True),
        ({"p_value": 0.25 + 1e-12}, True),
        ({"ci_high": 9.0}, True),
    ],
)
def test_only_a_changed_figure_is_a_difference(change, is_noticed):
    assert pinned.differences(PIN, RESULT | change, []) == (change if is_noticed else {})


def test_a_field_that_vanishes_is_a_difference():
    result = {key: value for key, value in RESULT.items() if key != "ci_high"}
    assert pinned.differences(PIN, result, []) == {"ci_high": pinned.ABSENT}


def test_a_correction_takes_the_place_of_its_pin():
    corrections = yaml.safe_load("- {reason: a slip, figures: {trial: {estimate: 2.5}}}")
    assert list(pinned.faults(corrections, {"trial": PIN})) == []
    assert pinned.differences(PIN, RESULT | {"estimate": 2.5}, corrections) == {}
    assert pinned.differences(PIN, RESULT, corrections) == {"estimate": 1.5}


@pytest.mark.parametrize(
    ("reason", "corrected", "fault"),
    [
        ("", {"estimate": 2.5}, "has no reason"),
        ("a slip", {"estimate": 1.5}, "does not differ"),
        ("a slip", {"estimat": 2.5}, "is not pinned"),
    ],
)
def test_an_idle_or_unexplained_correction_is_a_fault(reason, corrected, fault):
    (found,) = pinned.faults([{"reason": reason, "figures": {"trial": corrected}}], {"trial": PIN})
    assert fault in found
