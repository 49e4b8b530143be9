"""Which rule gives a wave's options."""

from dataclasses import dataclass

import numpy as np

from mdesign.enrolment import leaning
from mdesign.enrolment.costs import Costs
from mdesign.enrolment.histories import Scheme
from mdesign.enrolment.options import Limits, coin_for, options_for
from mdesign.enrolment.ranked import ranked_options
from mdesign.model.problem import Inputs
from mdesign.work import Work


@dataclass(frozen=True, eq=False)
class Offer:
    options: np.ndarray
    """Each history's equally likely assignments of the wave's m units to groups, (histories, entries, m)."""
    rule: str
    coin: float
    saved: float
    """The right guesses that are still to spare."""


def offer_in_groups(
    ratio: tuple[int, ...], histories: np.ndarray, inputs: Inputs, saved: float, work: Work
) -> Offer:
    """Return the options for the units of `inputs` that the histories lack.

    The settings in `inputs` give the coin and the guess rate.
    """
    settings = inputs.settings
    size = inputs.units.n - histories.shape[1]
    groups = sum(ratio)
    coin = coin_for(settings.coin, size, groups)
    if settings.guess_rate:
        rule = leaning.Leaning(ratio, coin, settings.guess_rate)
        if size == 1:
            imbalances = Costs.of(inputs, size, leaning.TOTALS).imbalances(histories, groups)[:, :, 0]
            leans, saved = rule.leans(imbalances, saved, work.rng)
            return Offer(rule.lotteries[leans][:, :, None], "threshold", coin, saved)
        coin = min(coin, leaning.steady_coin(settings.guess_rate, rule.fair_guess))
    return Offer(
        options_for(histories, Costs.of(inputs, size), Limits.of(coin, groups), work), "coin", coin, saved
    )


def offer(scheme: Scheme, histories: np.ndarray, inputs: Inputs, saved: float, work: Work) -> Offer:
    if scheme.has_groups:
        return offer_in_groups(scheme.ratio, histories, inputs, saved, work)
    settings = inputs.settings
    size = inputs.units.n - histories.shape[1]
    shares = scheme.shares
    coin = coin_for(settings.coin, size, 2)
    if settings.guess_rate:
        coin = min(coin, leaning.steady_coin(settings.guess_rate, shares.max()))
    arms = ranked_options(shares, scheme.arm_of_group[histories], Costs.of(inputs, size), coin, work.rng)
    return Offer(scheme.first_group[arms], "ranked", coin, saved)
