"""Subgroups, compliers and missing outcomes, in sentences and tables."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mdesign.report.effects import (
    difference_name,
    estimate_text,
    found_text,
    interval_text,
    level,
    measure_name,
    p_text,
)
from mdesign.report.tables import TextTable
from mdesign.text import figure, phrase

if TYPE_CHECKING:
    from mdesign.study.outcome_records import InteractionResult, OutcomeResult, SensitivityResult
    from mdesign.study.records import AnalysisRecord

UNPLANNED = "not in the plan"
_SUBGROUPS = (
    "Judge a difference between levels by the test of interaction, not by which intervals leave out no "
    "effect. That test is approximate, and on the scale of the estimates. Family-wise p-values are Holm's, "
    "over the columns; the intervals are not adjusted."
)
_COMPLIERS = (
    "Compliers are those who take the treatment if, and only if, it is offered. Their effect assumes that "
    "the offer does nothing except through what is received, and that nobody does the opposite of their "
    "arm. The interval is approximate. The main result is the one as randomized."
)


def supplement_sentences(record: "AnalysisRecord", each: "OutcomeResult") -> Iterator[str]:
    if sensitivity := each["sensitivity"]:
        yield _missing(record, each, sensitivity)
    if complier := each["complier"]:
        (control, treated), (few, many) = record["arms"], complier["uptake"]
        yield (
            f"The treatment was received by {many:.0%} under {treated} and {few:.0%} under {control}; among "
            f"compliers, the {difference_name(each)} was {found_text(record, complier)}."
        )
    if tests := [_interaction(record, test) for test in each["interactions"] if test["p_value"]]:
        yield f"The test of interaction gave {'; '.join(tests)}."


def _interaction(record: "AnalysisRecord", test: "InteractionResult") -> str:
    own, family = (
        p_text(p_value or 1, record, 2) for p_value in (test["p_value"], test["familywise_p_value"])
    )
    asides = phrase(
        "" if family == own else f"family-wise {family}", "" if test["planned"] else UNPLANNED, by=", "
    )
    return phrase(f"p = {own} for {test['column']}", asides and f"({asides})")


def _missing(record: "AnalysisRecord", each: "OutcomeResult", found: "SensitivityResult") -> str:
    (control, treated), shares, shift = record["arms"], found["missing_shares"], found["tipping_shift"]
    if not any(shares):
        return "No outcome was missing."
    ends = [figure(found["lowest"]), "infinite" if found["highest"] is None else figure(found["highest"])]
    if shift:
        beyond = each["type"] == "yes/no" and not 0 <= (each["by_arm"][1]["mean"] or 0) + shift <= 1
        tipping = (
            f"The interval would reach {record['null']:g} if the "
            f"{'risk' if each['type'] == 'yes/no' else 'mean'} of those missing under {treated} were "
            f"{figure(abs(shift))} {'higher' if shift > 0 else 'lower'} than that of those "
            f"seen{', which it cannot be' if beyond else ''}."
        )
    else:
        tipping = f"The interval holds {record['null']:g} as it is." if shift == 0 else ""
    return phrase(
        f"The outcome was missing for {shares[1]:.1%} under {treated} and {shares[0]:.1%} under {control}.",
        ""
        if found["lowest"] is None
        else f"Whatever those outcomes were, the unadjusted estimate lies from {ends[0]} to {ends[1]}.",
        tipping,
    )


def supplement_tables(record: "AnalysisRecord") -> Iterator[TextTable]:
    outcomes = record["outcomes"]
    if rows := [
        [
            figure(each["outcome"]),
            *(f"{share:.1%}" for share in found["missing_shares"]),
            *(figure(value, 4) for value in (found["lowest"], found["highest"], found["tipping_shift"])),
        ]
        for each in outcomes
        if (found := each["sensitivity"])
    ]:
        yield TextTable(
            "Missing outcomes",
            [
                "outcome",
                *(figure(f"missing: {arm}") for arm in record["arms"]),
                "lowest",
                "highest",
                "tipping shift",
            ],
            rows,
            "The lowest and highest estimates put every missing outcome at its extreme; a number has none. "
            f"The tipping shift is how far those missing under {record['arms'][1]} would have to differ, on "
            "average, from those seen there for the interval to reach the null.",
        )
    if rows := [
        [figure(each["outcome"]), estimate_text(complier), interval_text(complier, record)]
        for each in outcomes
        if (complier := each["complier"])
    ]:
        yield TextTable("Among compliers", ["outcome", "estimate", level(record)], rows, _COMPLIERS)
    for each in outcomes:
        if each["subgroups"]:
            header = [
                "subgroup",
                "units",
                measure_name(record, each),
                level(record),
                "interaction p",
                "family-wise",
            ]
            yield TextTable(
                f"Subgroups: {figure(each['outcome'])}", header, list(_levels(record, each)), _SUBGROUPS
            )


def _levels(record: "AnalysisRecord", each: "OutcomeResult") -> Iterator[list[str]]:
    for test in each["interactions"]:
        name = test["column"] if test["planned"] else f"{test['column']} ({UNPLANNED})"
        p_values = (p_text(p, record, 3) if p else "-" for p in (test["p_value"], test["familywise_p_value"]))
        yield [figure(name), "", "", "", *p_values]
        for one in each["subgroups"]:
            if one["column"] == test["column"]:
                found = estimate_text(one, 3), interval_text(one, record, 3)
                yield [figure(f"{one['column']}: {one['level']}"), figure(one["units"]), *found, "", ""]


def flow_table(records: "list[AnalysisRecord]") -> TextTable:
    """From those randomized to those analysed, for each outcome of each analysis."""
    first = records[0]
    rows = [["randomized", *(figure(arm["randomized"]) for arm in first["by_arm"])]]
    for record in records:
        for each in record["outcomes"]:
            name, arms = (
                phrase(record["name"], each["outcome"], by=", "),
                {arm["arm"]: arm for arm in each["by_arm"]},
            )
            counts = {
                f"left out, not having {record['subset']}": [
                    arms[arm]["outside_subset"] for arm in first["arms"]
                ],
                "left out, with no outcome": [arms[arm]["missing"] for arm in first["arms"]],
                "people with no outcome": [
                    arms[arm]["missing_rows"] * each["cluster_means"] for arm in first["arms"]
                ],
                "analysed": [arms[arm]["units"] for arm in first["arms"]],
            }
            rows += [[figure(f"{name}: {why}"), *map(figure, row)] for why, row in counts.items() if any(row)]
    return TextTable("Flow of units", ["units", *map(figure, first["arms"])], rows)
