"""The outcomes and the designs that each feature serves. Whatever a row does not list is refused."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from mdesign.analysis.support.conflicts import RATES_HAVE_OWN_STATISTIC, conflicts, omissions
from mdesign.analysis.support.request import (
    AMOUNT,
    ARRIVALS,
    CLUSTERS,
    COUNT,
    DESIGNS,
    FUNCTION,
    HORIZON,
    LABELS,
    NUMBER,
    OUTCOMES,
    PEOPLES_WEIGHTS,
    SEVERAL_ARMS,
    SEVERAL_OUTCOMES,
    TIME,
    TWO_ARMS,
    VISITS,
    WEIGHTS,
    YES_NO,
    YES_NO_RATIO,
    Circumstance,
    Request,
)
from mdesign.errors import InputError


@dataclass(frozen=True)
class Feature:
    name: str
    is_asked: Callable[[Request], object]
    serves: set[Circumstance]
    instead: Mapping[Circumstance, str] = field(default_factory=dict)
    """What to say where it does not serve. Each text may name the request's `plan` and `statistic`."""

    def refusals(self, request: Request) -> Iterator[str]:
        for each in (*OUTCOMES, *DESIGNS):
            if each.holds(request) and each not in self.serves:
                text = self.instead.get(each, f"{self.name} does not serve {each.name}. Leave it out.")
                yield text.format(plan=request.plan, statistic=request.statistic)


_DIFFERENCES = {NUMBER, YES_NO, LABELS}
_MODELLED_RATIOS = {YES_NO_RATIO, COUNT}
_RATIOS = {AMOUNT, *_MODELLED_RATIOS}
_OVER_TIME = {TIME, HORIZON, VISITS}
_PAIR = {TWO_ARMS, CLUSTERS, ARRIVALS}
_UNWEIGHTED = {*_PAIR, SEVERAL_ARMS, SEVERAL_OUTCOMES}
_WEIGHTED = {WEIGHTS, PEOPLES_WEIGHTS}

_ONE_VISIT = 'analyse one visit, with --where "{plan.visit}=VALUE" in place of --visit'
_OTHER_STATISTIC = {
    AMOUNT: "--measure mean-ratio cannot use {statistic}. Use --statistic adjusted, mean-diff or robust.",
    YES_NO_RATIO: (
        "--measure {plan.measure} has its own statistic, the residuals of its model, and cannot use "
        "{statistic}. Leave out --statistic; --adjust still serves."
    ),
    COUNT: RATES_HAVE_OWN_STATISTIC,
    TIME: (
        "{plan.status_option} would be ignored by {statistic}, which takes no account of censoring. Add "
        "--statistic adjusted, or --statistic logrank."
    ),
    HORIZON: (
        "--at compares the arms' risks or mean times by then, which {statistic} does not. Use --statistic "
        "adjusted, or leave out --statistic for no adjustment."
    ),
    VISITS: f"--visit has its own test, and cannot use {{statistic}}. Use adjusted, or {_ONE_VISIT}.",
    WEIGHTS: (
        "--weights needs a statistic that weighs the clusters, and {statistic} does not. Use adjusted, "
        "mean-diff or robust."
    ),
    PEOPLES_WEIGHTS: "--weights-of people needs --statistic adjusted.",
}
_NO_TIME = dict.fromkeys(
    _DIFFERENCES | _RATIOS,
    "--statistic logrank needs --event COL, which is 1 for an event and 0 where the time is censored; or "
    "--censored COL, which is the reverse.",
)
_NO_COMPLIERS = dict.fromkeys(
    (*_RATIOS, LABELS, TIME),
    "--received gives a difference in means or risks, and has no sound {plan.scale.words}. Analyse the "
    "outcome as a number or as yes/no, such as the event by a fixed time, with no --measure.",
) | dict.fromkeys(
    (HORIZON, VISITS),
    "--received serves no horizon and no visits. Give each unit one number, or one yes or no.",
)
_NO_FILLING = dict.fromkeys(
    (COUNT, TIME, HORIZON),
    "--sensitivity cannot fill in a time or a rate. Give each unit the time for which it was followed; or "
    "analyse the event by a fixed time, as a yes/no outcome.",
)
_NOT_SHARP = dict.fromkeys(
    OUTCOMES,
    "A look counts allocations, which needs a null of no effect or, for a number, of a constant one. For "
    "another margin, take the boundaries from gsDesign or rpact, and give each as --alpha to a plain test.",
)


def _statistic(name: str, serves: set[Circumstance], instead: Mapping[Circumstance, str]) -> Feature:
    title = name if name == FUNCTION else f"--statistic {name}"
    return Feature(title, lambda request: request.statistic == name, serves, {**_OTHER_STATISTIC, **instead})


def _not_with_visits(option: str) -> dict[Circumstance, str]:
    return {VISITS: f"{option} does not serve --visit. Leave it out, or {_ONE_VISIT}."}


FEATURES = (
    _statistic("adjusted", _DIFFERENCES | _RATIOS | _OVER_TIME | _UNWEIGHTED | _WEIGHTED, {}),
    _statistic("mean-diff", _DIFFERENCES | _RATIOS | _UNWEIGHTED | {HORIZON, VISITS, WEIGHTS}, {}),
    _statistic("robust", _DIFFERENCES | _UNWEIGHTED | {AMOUNT, WEIGHTS}, {}),
    _statistic("t", _DIFFERENCES | _UNWEIGHTED, {}),
    _statistic("welch", _DIFFERENCES | _UNWEIGHTED | {TIME}, {}),
    _statistic("rank", _DIFFERENCES | _UNWEIGHTED, {}),
    _statistic("logrank", _UNWEIGHTED | _WEIGHTED | {TIME}, _NO_TIME),
    _statistic("auto", _DIFFERENCES | _MODELLED_RATIOS | _UNWEIGHTED | {TIME}, {}),
    _statistic(FUNCTION, _DIFFERENCES | _UNWEIGHTED, {}),
    Feature(
        "--weights",
        lambda request: request.plan.weights,
        _DIFFERENCES | _RATIOS | _UNWEIGHTED | _WEIGHTED | {TIME, HORIZON},
        _not_with_visits("--weights"),
    ),
    Feature(
        "--repeated-rows",
        lambda request: request.plan.repeated_rows,
        _DIFFERENCES | _RATIOS | _UNWEIGHTED | _WEIGHTED | {TIME, HORIZON},
        _not_with_visits("--repeated-rows"),
    ),
    Feature(
        "--contrast",
        lambda request: request.plan.contrast,
        _WEIGHTED | {NUMBER, YES_NO, HORIZON, VISITS, SEVERAL_ARMS, CLUSTERS, ARRIVALS, SEVERAL_OUTCOMES},
        {TWO_ARMS: "--contrast needs more than two arms. Leave it out: two arms have one comparison."},
    ),
    Feature(
        "--sensitivity",
        lambda request: request.plan.sensitivity,
        _DIFFERENCES | _UNWEIGHTED | _WEIGHTED | {AMOUNT, YES_NO_RATIO},
        _NO_FILLING | _not_with_visits("--sensitivity"),
    ),
    Feature(
        "--subgroups",
        lambda request: request.plan.subgroups,
        _DIFFERENCES | _RATIOS | _OVER_TIME | _UNWEIGHTED | _WEIGHTED,
    ),
    Feature(
        "--received",
        lambda request: request.plan.received,
        _UNWEIGHTED | _WEIGHTED | {NUMBER, YES_NO},
        _NO_COMPLIERS,
    ),
    Feature(
        "looks",
        lambda request: request.has_looks,
        _DIFFERENCES | _RATIOS | _PAIR | _WEIGHTED | {TIME, HORIZON},
        {
            VISITS: "Looks do not serve --visit, whose test is not exact. Monitor one visit, with --where.",
            SEVERAL_ARMS: (
                "Looks serve two arms. With more, take the boundaries from a multi-arm, multi-stage design, "
                "and give each as --alpha to a plain test."
            ),
            SEVERAL_OUTCOMES: "Looks serve one outcome. Put the others in a later analysis of the plan.",
        },
    ),
    Feature(
        "looks at a margin",
        lambda request: request.has_looks and not request.plan.tests_no_effect,
        _PAIR | _WEIGHTED | {NUMBER, AMOUNT},
        _NOT_SHARP,
    ),
    Feature(
        "mdesign size",
        lambda request: request.is_sizing,
        {NUMBER, YES_NO, TIME, TWO_ARMS, SEVERAL_ARMS, CLUSTERS},
    ),
)


def refusal(request: Request) -> str | None:
    """Return the first reason why the request cannot be carried out, with what serves instead."""
    unserved = (text for each in FEATURES if each.is_asked(request) for text in each.refusals(request))
    return next(chain(conflicts(request), unserved, omissions(request.plan)), None)


def check(request: Request) -> None:
    if reason := refusal(request):
        raise InputError(reason)
