"""An interim look: its sentences, its table and plot for the committee, and the open report."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from mdesign.analysis.attrition import STILL_DUE
from mdesign.analysis.baseline import described
from mdesign.analysis.outcome_file import OutcomeFile
from mdesign.analysis.results import AnalysisResult, Estimate, Monitoring
from mdesign.analysis.wording.meaning import meaning
from mdesign.analysis.wording.names import Wording, labels_at_design, with_file_labels
from mdesign.errors import listing
from mdesign.options.analysis import SPENDING_NAMES, Plan, WrittenPlan
from mdesign.report.declared_levels import declared_levels
from mdesign.report.effects import found_text
from mdesign.report.masthead import Masthead
from mdesign.report.pages import render
from mdesign.report.paper.baseline import baseline_table
from mdesign.report.paper.flow import has_people, word_for_units
from mdesign.report.tables import TextTable
from mdesign.study.looks import LookRecord, departure_of_look, look_file
from mdesign.study.records import DesignRecord
from mdesign.tables.meaning.subsets import subset_named
from mdesign.text import capitalized, figure, percent, phrase

CLOSED = "The trial is being monitored, and this result is for the monitoring committee alone."


def standing(monitoring: Monitoring) -> str:
    """Return where the trial stands: whom the result is for, and the verdict of the latest look."""
    verdict = _verdict(monitoring) if monitoring.looks else "No look has been taken."
    return phrase(CLOSED if monitoring.is_closed else "", verdict, *monitoring.not_run)


def beside_a_result(monitoring: Monitoring, with_verdict: bool) -> str:
    """Return what to say after an analysis's figures. Only the covered one may get the verdict."""
    if with_verdict and monitoring.is_covered:
        return phrase(standing(monitoring), allowance(monitoring))
    last = monitoring.looks[-1] if monitoring.looks else None
    was_stopped = last and last["stop"] and last["information"] < 1 and not monitoring.is_look
    stop = f"The trial was stopped early, at look {len(monitoring.looks)}." if was_stopped else ""
    return phrase(CLOSED if monitoring.is_closed else stop, allowance(monitoring))


def _reached(look: LookRecord, plan: WrittenPlan) -> float | None:
    """Return the share of the information at this look, if it is known. An early end is recorded as 1."""
    if not look.get("reason"):
        return look["information"]
    return look["observations"] / plan.information if plan.information else None


def _reached_in_words(look: LookRecord, plan: WrittenPlan) -> str:
    share = _reached(look, plan)
    return f"{'less than all' if share is None else percent(share)} of the planned information"


def _verdict(monitoring: Monitoring) -> str:
    look = monitoring.looks[-1]
    is_last = look["information"] == 1
    dated = f"look {look['number']}, on {look['taken_at'][:10]}"
    if monitoring.is_look:
        opening = f"This is look {look['number']}"
    elif look["stop"] and not is_last:
        opening = f"The trial was stopped early by {dated}"
    else:
        opening = f"The {'last' if is_last else 'latest'} was {dated}"
    if look["stop"]:
        outcome = "It is crossed, so the null is rejected" + ("" if is_last else " and the rule says to stop")
    else:
        outcome = "It is not crossed, so the " + ("null is not rejected" if is_last else "rule says to go on")
    return phrase(
        f"{opening}, at {_reached_in_words(look, monitoring.plan)}, where {SPENDING_NAMES[look['spending']]} "
        f"spending puts the boundary at p = {figure(look['boundary'], 3)}.",
        f"{outcome}: with {look['observations']:,} {monitoring.counted}, p = {figure(look['p_value'], 3)}.",
        _early_end(monitoring),
        _prospects(look, monitoring.plan.futility),
    )


def _early_end(monitoring: Monitoring) -> str:
    *earlier, look = monitoring.looks
    if not (reason := look.get("reason")):
        return ""
    is_repeated = earlier and look["observations"] <= earlier[-1]["observations"]
    return phrase(
        f"The trial was ended early ({reason.strip(' .')}), so that look spent all the alpha that was left.",
        f"It had no more {monitoring.counted} than the look before it." if is_repeated else "",
        "Its verdict holds only if the trial was not ended because the arms seemed to differ.",
    )


def _prospects(look: LookRecord, futility: float | None) -> str:
    if (power := look.get("conditional_power")) is None:
        return ""
    text = f"If the effect is as seen so far, the conditional power is about {_power_text(power)}."
    if not futility:
        return text
    bar = f"the {percent(futility)} that the plan calls futile"
    if look.get("futile"):
        return f"{text} That is under {bar}, so the plan advises stopping for futility. That does not bind."
    return f"{text} That is not under {bar}."


def _power_text(power: float | None) -> str:
    return "-" if power is None else f"{power:.0%}"


def allowance(monitoring: Monitoring) -> str:
    """Return what one analysis's figures allow for the looks."""
    if not monitoring.is_covered:
        return "The boundary does not cover this analysis, and its figures make no allowance for the looks."
    look = monitoring.looks[-1]
    has_stopped_early = look["stop"] and (look["information"] < 1 or look.get("reason"))
    bias = "An estimate after an early stop tends to be too large." if has_stopped_early else ""
    if monitoring.is_look:
        at_level = (
            "The interval is at the boundary's level, so it allows for the looks; the p-value does not."
        )
        return phrase(at_level if look["boundary"] else "At the boundary's level there is no interval.", bias)
    later = monitoring.overrun or 0
    since = monitoring.randomized_since
    counted = monitoring.counted
    return phrase(
        f"These figures include {later:,} {counted} that came after that look." if later > 0 else "",
        f"These figures are not of all the data: that look had {-later:,} more {counted}."
        if later < 0
        else "",
        f"{since:,} were randomized after it." if since > 0 else "",
        "The main figures make no allowance for the looks, and do not change the verdict.",
        _sequential_result(monitoring),
        bias,
    )


def _sequential_result(monitoring: Monitoring) -> str:
    look = monitoring.looks[-1]
    if "estimate" not in look:
        return f"The interval that allows for the looks is in {look_file(look['number'], '-closed.html')}."
    found = _estimate_at(look, monitoring.plan)
    return f"At look {look['number']}, with an interval that allows for the looks, the estimate was {found}."


def _estimate_at(look: LookRecord, plan: Plan) -> str:
    low, high = look.get("ci_low"), look.get("ci_high")
    found = Estimate(
        look.get("estimate"), None, low, high, "none" if (low, high) == (None, None) else "bounded"
    )
    return found_text(found, replace(plan, alpha=look["boundary"], look=look["information"]), is_closed=False)


def monitoring_tables(results: Sequence[AnalysisResult]) -> list[TextTable]:
    """Return the tables that open the report of a trial that has had a look."""
    monitoring = results[0].monitoring
    if not (monitoring and monitoring.looks):
        return []
    uncovered = [each for each in results if each.monitoring and not each.monitoring.is_covered]
    tables = [_looks_table(monitoring, uncovered)]
    if monitoring.is_look:
        tables.append(_progress_table(results[0]))
    return tables + ([recruitment_table(monitoring)] if monitoring.recruitment else [])


def _looks_table(monitoring: Monitoring, uncovered: Sequence[AnalysisResult]) -> TextTable:
    looks = monitoring.looks
    rows = [
        [
            f"{look['number']}, {look['taken_at'][:10]}",
            *(figure(look["observations"]), figure(_reached(look, monitoring.plan), 3)),
            *(figure(each, 3) for each in (look["alpha_spent"], look["boundary"], look["p_value"])),
            "crossed" if look["stop"] else "not crossed",
            _power_text(look.get("conditional_power")),
        ]
        for look in looks
    ]
    names = [f"'{each.name or each.outcomes[0].name}'" for each in uncovered]
    others = f", and not {listing(names, len(names))}" if names else ""
    planned = monitoring.plan.information
    footnotes = phrase(
        f"The boundary covers only the planned test of {listing(monitoring.plan.outcome)}{others}.",
        f"The plan registered {planned:,} {monitoring.counted}." if planned else "",
        "Alpha is what may be spent by that look. The boundaries are counted over the design's own "
        f"allocations, so under the null the chance of ever crossing one is at most {looks[-1]['alpha']:g}. "
        "That assumes that no result by arm decides when a look is taken, or its share of the information.",
        "Conditional power is the chance of rejecting at the planned end, with no look between. It is "
        "approximate, by the normal theory, from the look's p-value.",
        *map(departure_of_look, looks),
        by="\n",
    )
    header = ["Look", capitalized(monitoring.counted), "Information", "Alpha", "Boundary", "p", "Verdict"]
    return TextTable("Looks", [*header, "Conditional power"], rows, figure(footnotes))


def _progress_table(result: AnalysisResult) -> TextTable:
    """Return, for the monitored outcome, how far each arm has come."""
    each = result.outcomes[0]
    arms = each.arms
    units = capitalized(word_for_units(result, each))
    due = [dict(arm.losses.units).get(STILL_DUE, 0) for arm in arms]
    counts = {
        f"{units} randomized": [arm.randomized for arm in arms],
        "outside the subset": [arm.outside_subset for arm in arms],
        "with an outcome": [arm.units for arm in arms],
        "whose outcome is still due": due,
        "lost": [arm.missing - waiting for arm, waiting in zip(arms, due, strict=True)],
    }
    if not result.subset:
        del counts["outside the subset"]
    indented = range(1, len(counts))
    if has_people(each):
        counts[f"{capitalized(result.plan.people)} with an outcome"] = [arm.rows for arm in arms]
    if hasattr(arms[0].summary, "events"):
        counts["Events so far"] = [vars(arm.summary)["events"] for arm in arms]
    rows = [[figure(name), *map(figure, own), figure(sum(own))] for name, own in counts.items()]
    footnote = (
        "An outcome is lost if an amendment or the file says why it is missing, and otherwise still due."
    )
    title = f"Progress: {figure(each.name)}"
    return TextTable(title, ["", *map(figure, result.arms), "All"], rows, footnote, indented=list(indented))


def recruitment_table(monitoring: Monitoring) -> TextTable:
    totals = accumulate(count for _, count in monitoring.recruitment)
    rows = [
        [when, figure(count), figure(total)]
        for (when, count), total in zip(monitoring.recruitment, totals, strict=True)
    ]
    return TextTable("Recruitment", ["When", "Randomized", "So far"], rows)


def open_page(
    monitoring: Monitoring, files: Sequence[tuple[Plan, OutcomeFile]], due: int, design: DesignRecord
) -> bytes:
    """Return the report for those who must stay blind. It is built with no arms, and has no verdict.

    `files` has each analysis, the monitored one first, and `due` counts the units whose outcome is to come.
    """
    plan, file = files[0]
    look = monitoring.looks[-1]
    units = look["units_randomized"]
    absences = file.measured[0].absences
    assert absences
    pooled = described(file.baseline, np.zeros(units, int), 1, absences.is_in_subset, None)
    wording = Wording(with_file_labels(plan, labels_at_design(design), file.account))
    # Its last column, the difference between the arms, is left out.
    table = baseline_table(pooled, ["All"], wording, "Baseline", declared_levels(design["config"]))
    context = {
        "masthead": Masthead.of(design, plan.title, is_open=True),
        "number": look["number"],
        "date": look["taken_at"][:10],
        "information": _reached_in_words(look, monitoring.plan),
        "randomized": f"{units:,} {Wording(plan).units(pooled.people is not None)}",
        "meanings": dict.fromkeys(
            meaning(read.measured, own, subset_named(own.where), None) for own, read in files
        ),
        "due": due,
        "lost": len(file.measured[0].lost_ids) - due,
        "recruitment": recruitment_table(monitoring),
        "baseline": replace(
            table, header=table.header[:-1], rows=[row[:-1] for row in table.rows], explanation=""
        ),
    }
    return render("open", "page", {}, **context)["page"]
