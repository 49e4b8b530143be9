"""Which analysis a test runs, from its options and any written plan, and how that differs from the plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mdesign.errors import InputError
from mdesign.inference.case import Function
from mdesign.inference.refusals import check_plan
from mdesign.inference.statistics.supplied import name_of
from mdesign.options.analysis import Departure, WrittenPlan
from mdesign.study.design import Study
from mdesign.tables.config import Config
from mdesign.tables.written_plan import departures, read_plan, resolved


@dataclass(frozen=True)
class Chosen:
    plan: WrittenPlan
    function: Function | None
    sha256: str | None
    """Of the written plan that was run, if one was."""
    departures: list[Departure]
    notes: list[str]
    warnings: list[str]


def choose(study: Study, config: Config, options: Mapping[str, Any]) -> Chosen:
    """An option beats the config. With neither a config nor an outcome, the design's own plan is run."""
    given = {key: value for key, value in options.items() if value is not None}
    function = given.pop("statistic") if callable(given.get("statistic")) else None
    alpha, registered = study.record["config"]["alpha"], study.record.get("plan")
    written = read_plan(config) if config is not None else None if given.get("outcome") else registered
    plan = resolved(
        {
            **(written["options"] if written else {}),
            **given,
            **({"statistic": "mean-diff"} if function else {}),
        },
        alpha,
    )
    if not plan.outcome:
        raise InputError("Name the outcome's column with --outcome, or with 'outcome:' in a --config.")
    check_plan(plan, len(study.arms), function is not None)

    found, notes, warnings = [], [], []
    if standard := registered or written:
        found = departures(
            resolved({"outcome": plan.outcome, **standard["options"]}, alpha),
            plan,
            function and name_of(function),
        )
        name = (
            f"{standard['name']}{', as stored with the design' if registered else ''} (SHA-256 "
            f"{standard['sha256']})"
        )
        if found:
            changes = (
                f"{each['option']} is {_spelt(each['used'])}, not {_spelt(each['planned'])}" for each in found
            )
            warnings.append(
                f"This analysis departs from the plan in {name}: {'; '.join(changes)}. Report it as such."
            )
        else:
            notes.append(f"This analysis follows the plan in {name}.")
        if written and written["sha256"] != standard["sha256"]:
            warnings.append(
                f"{written['name']} is not the file that was stored with the design: its hash differs."
            )
    return Chosen(plan, function, written["sha256"] if written else None, found, notes, warnings)


def _spelt(value: Any) -> str:
    return (
        "unset"
        if value in (None, [])
        else ",".join(map(str, value))
        if isinstance(value, list)
        else str(value)
    )
