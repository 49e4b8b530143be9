"""Which analysis a test runs, from its options and any written plan, and how that differs from the plan."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from mdesign.analysis.inference.blinded import Function
from mdesign.analysis.inference.hypotheses import hypotheses
from mdesign.analysis.recipes.classical.statistics.supplied import name_of
from mdesign.analysis.support.request import Request
from mdesign.analysis.support.table import check
from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.options.analysis import Departure, PlanRecord, WrittenPlan
from mdesign.options.control import control_first
from mdesign.options.declaring import changed_options
from mdesign.options.design import Settings
from mdesign.study.design import Study
from mdesign.tables.config import Config
from mdesign.tables.written_plan import (
    analyses_of,
    departures,
    differ_beyond_wording,
    monitored,
    read_plan,
    resolved,
)
from mdesign.text import phrase


@dataclass(frozen=True)
class AnalysisToRun:
    """One analysis that is to be run, and how it departs from the written plan."""

    name: str | None
    """None unless the plan names its analyses."""
    plan: WrittenPlan
    function: Function | None
    sha256: str | None
    """The hash of the written plan that was run, if one was."""
    planned: WrittenPlan | None
    """The written analysis that this one is held to."""
    departures: list[Departure]
    notes: list[str]
    warnings: list[Doubt]
    planned_columns: Sequence[str] = ()
    """The columns that any analysis of the written plan uses."""
    given: Mapping[str, Any] = field(default_factory=dict)
    """The options that the user set, in a flag or in the plan."""


@contextmanager
def within(name: str | None) -> Iterator[None]:
    """Put the analysis's name, if it has one, before any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the analysis '{name}': {error}") if name else error from None


def choose(study: Study, config: Config, options: Mapping[str, Any]) -> list[AnalysisToRun]:
    """Return the analyses to run, from the options and any written plan.

    An option beats the config. With neither a config nor an outcome, the design's own plan is run.
    """
    given = {key: value for key, value in options.items() if value is not None}
    registered = study.record.get("plan")
    is_unplanned = given.get("outcome") and not given.get("look")
    written = None if is_unplanned else registered
    if config is not None:
        written = read_plan(config, study.recipe)
    analyses = analyses_of(written) if written else {None: {}}
    if given.get("outcome") and len(analyses) > 1:
        wanted = resolved({"outcome": given["outcome"]}, 0.05).outcome
        name = next(
            (name for name, each in analyses.items() if each.get("outcome") == wanted), next(iter(analyses))
        )
        analyses = {name: analyses[name]}
    chosen = []
    for name, written_options in analyses.items():
        with within(name):
            one = _held_to_plan(study, name, written_options | given, written)
        # A written plan also holds defaults, and a recipe that goes with its own statistic.
        chosen_keys = changed_options(one.plan).keys() - ({"recipe"} if "statistic" in given else set())
        set_in_plan = {key: value for key, value in written_options.items() if key in chosen_keys}
        chosen.append(replace(one, given=set_in_plan | given))
    if registered and written and differ_beyond_wording(written, registered, study.record["config"]["alpha"]):
        left = [name for name in analyses_of(registered) if name and name not in analyses]
        chosen[0].warnings.append(
            Doubt(
                "another-plan",
                f"{written['name']} is not the file that was stored with the design: its hash differs."
                + (f" It lacks the planned {listing(left)}." if left else ""),
            )
        )
    if written and monitored(written, 0.05)[1] and not monitored(registered, 0.05)[1]:
        chosen[0].warnings.append(
            Doubt("unused-option", "'spending' counts only in a plan that the design stored, and is ignored.")
        )
    return chosen


def request_of(plan: WrittenPlan, study: Study, has_function: bool = False) -> Request:
    config = study.record["config"]
    return Request(
        plan,
        len(study.arms),
        plan.outcome_count,
        has_clusters="cluster" in config,
        has_arrivals=bool(config.get("waves") or study.declaration),
        has_function=has_function,
    )


def _held_to_plan(
    study: Study, name: str | None, options: dict[str, Any], written: PlanRecord | None
) -> AnalysisToRun:
    function = options["statistic"] if callable(options.get("statistic")) else None
    alpha = study.record["config"]["alpha"]
    registered = study.record.get("plan")
    plan = resolved(options | ({"statistic": "mean-diff"} if function else {}), alpha)
    plan = plan.with_recipe(study.recipe)
    if not plan.outcome:
        raise InputError("Name the outcome's column with --outcome, or with 'outcome:' in a --config.")
    check(request_of(plan, study, function is not None))
    digest = written["sha256"] if written else None
    if not (standard := registered or written):
        return AnalysisToRun(name, plan, function, digest, None, [], [], [])

    plans = {
        key: resolved({"outcome": plan.outcome, **each}, alpha) for key, each in analyses_of(standard).items()
    }
    found = {key: departures(each, plan, function and name_of(function)) for key, each in plans.items()}
    nearest = name if name in plans else min(found, key=lambda key: len(found[key]))
    source = phrase(
        f"'{nearest}' in" if nearest else "the plan in",
        f"{standard['name']}, as stored with the design" if registered else standard["name"],
        f"(SHA-256 {standard['sha256']})",
    )
    changes = "; ".join(
        f"{each['option']} is {_spelt(each['used'])}, not {_spelt(each['planned'])}"
        for each in found[nearest]
    )
    notes = [] if changes else [f"This analysis follows {source}."]
    warnings = (
        [Doubt("departs-from-plan", f"This analysis departs from {source}: {changes}. Report it as such.")]
        if changes
        else []
    )
    columns = [
        column.strip()
        for each in plans.values()
        for names in (*each.outcome, *each.adjust, *each.subgroups, *each.baseline)
        for column in names.split(",")
    ]
    return AnalysisToRun(
        name, plan, function, digest, plans[nearest], found[nearest], notes, warnings, columns
    )


def check_ahead(written: PlanRecord, settings: Settings) -> list[Doubt]:
    """Return the doubts about a plan, and raise if it could never be run. It is about to be registered."""
    doubts: list[Doubt] = []
    try:
        for name, options in analyses_of(written).items():
            with within(name):
                plan = resolved(options, settings.alpha)
                if not plan.outcome:
                    raise InputError("The plan names no outcome. Add a line such as 'outcome: score'.")
                if plan.look:
                    raise InputError("A look is asked for when it is taken. Leave 'look' out of the plan.")
                has_looks = bool(plan.spending) and name == monitored(written, settings.alpha)[0]
                check(
                    Request(
                        plan,
                        len(settings.arm_names),
                        plan.outcome_count,
                        has_clusters=bool(settings.cluster),
                        has_arrivals=bool(settings.waves or settings.columns),
                        has_looks=has_looks,
                    )
                )
                if (plan.information or plan.futility) and not monitored(written, settings.alpha)[1]:
                    raise InputError(
                        f"{settings.plan}: 'information' and 'futility' serve looks. Add 'spending: "
                        "obrien-fleming' or 'spending: pocock', or leave them out."
                    )
                if has_looks and not plan.information:
                    doubts.append(
                        Doubt(
                            "no-information",
                            f"{settings.plan} has looks but no 'information', so a slip in a look's share "
                            "could spend all the alpha. Add the planned events for a time, or else the "
                            "planned outcomes, as in 'information: 200'. 'mdesign size --looks' gives it.",
                        )
                    )
                if has_looks and not plan.tests_no_effect:
                    doubts.append(
                        Doubt(
                            "looks-at-margin",
                            f"{settings.plan}: looks serve a margin only if the outcome is a number.",
                        )
                    )
                if plan.visit and plan.spreads == "alike":
                    doubts.append(
                        Doubt(
                            "spreads-with-visits",
                            f"{settings.plan}: 'spreads: alike' has no effect with 'visit', where each arm "
                            "always has its own spread. If 'mdesign size' was given --spreads alike, the "
                            "trial may be too small, so ask it again without that.",
                        )
                    )
                doubts += [each.reworded(f"{settings.plan}: {each}") for each in plan.doubts]
                hypotheses(settings.arm_names, plan.comparisons, plan.contrast)
                control_first(settings.arm_names, plan.control)
    except ValueError as error:
        raise InputError(f"{settings.plan}: {error}") from None
    return doubts


def _spelt(value: Any) -> str:
    if value in (None, []):
        return "unset"
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
