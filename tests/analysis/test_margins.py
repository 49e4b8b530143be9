"""--margin and --better stand for a null and a side."""

import numpy as np
import pytest
from trials import analyse, complete

import mdesign

ARMS, Y = [0, 1] * 6, np.array([1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 1])


@pytest.mark.parametrize(
    ("measure", "margin", "better", "null", "side"),
    [
        (None, 0.45, "higher", -0.45, "greater"),
        (None, 0.2, "lower", 0.2, "less"),
        ("risk-ratio", 0.5, "higher", 0.5, "greater"),
        ("risk-ratio", 2, "higher", 0.5, "greater"),
        ("odds-ratio", 0.8, "lower", 1.25, "less"),
    ],
)
def test_the_margin_lies_on_the_worse_side(measure, margin, better, null, side):
    named = analyse(complete(12), ARMS, Y, measure=measure, margin=margin, better=better)
    spelt = analyse(complete(12), ARMS, Y, measure=measure, null=null, alternative=side)
    assert (named.p_value, named.ci_low, named.ci_high) == (spelt.p_value, spelt.ci_low, spelt.ci_high)
    assert named.non_inferior == (spelt.p_value <= 0.05) == (better == "higher")
    assert ("was not shown" in named.sentence) != named.non_inferior
    assert spelt.non_inferior is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"margin": 0.1}, "go together"),
        ({"margin": -0.1, "better": "higher"}, "greater than 0"),
        ({"margin": 10, "better": "higher"}, "write --margin 0.1"),
        ({"margin": 0.1, "better": "higher", "alternative": "less"}, "Leave them out"),
        ({"margin": 1, "better": "lower", "measure": "risk-ratio"}, "no margin"),
    ],
)
def test_a_margin_that_cannot_be_meant_is_refused(options, message):
    with pytest.raises(mdesign.InputError, match=message):
        analyse(complete(12), ARMS, Y, **options)
