"""What a reader needs in order to trust a figure. Every output takes these sentences from here."""

from collections.abc import Iterator, Sequence

from mdesign.analysis.results import AnalysisResult, OutcomeResult
from mdesign.options.analysis import Departure
from mdesign.report.looks import allowance, standing
from mdesign.report.paper.flow import people_lost, word_for_rows, word_for_units
from mdesign.study.drawn_elsewhere import NOT_DRAWN, as_drawn
from mdesign.study.looks import ended_early
from mdesign.text import phrase, printable


def claims_of(results: Sequence[AnalysisResult]) -> list[str]:
    """Return where a monitored trial stands, and then the caveats."""
    return [each for each in (standing_of(results), *caveats_of(results)) if each]


def standing_of(results: Sequence[AnalysisResult]) -> str:
    """Return where the trial stands, or nothing if it is not monitored."""
    monitoring = results[0].monitoring
    return _on_one_line(standing(monitoring)) if monitoring else ""


def caveats_of(results: Sequence[AnalysisResult], is_beside_notes: bool = False) -> list[str]:
    """Return the caveats on the trial, and then those on each analysis.

    At an interim look a note says who is left out, so beside the notes no caveat does.
    """
    source = results[0].source
    said = [(each.name, text) for each in results for text in _of_analysis(each, is_beside_notes)]
    of_draw = [f"{NOT_DRAWN} {as_drawn(source.design)}"] if source.drawn_elsewhere else []
    return list(map(_on_one_line, of_draw + by_analysis(said, len(results))))


def plan_hash(result: AnalysisResult) -> str | None:
    """Return the hash of the plan that the analysis is held to. One that is stored with the design rules."""
    stored = result.source.design.get("plan")
    return stored["sha256"] if stored else result.source.plan_sha256


def _on_one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def by_analysis(said: Sequence[tuple[str | None, str]], count: int) -> list[str]:
    """Return each text once, after the names of those that it is about, unless that is all `count`."""
    whose: dict[str, dict[str | None, None]] = {}
    for name, text in said:
        whose.setdefault(text, {})[name] = None
    return [
        text if len(names) == count else phrase(phrase(*names, by=", "), text, by=": ")
        for text, names in whose.items()
        if text
    ]


def departure_sentence(departures: Sequence[Departure]) -> str:
    def spelt(value: object) -> str:
        text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        return "unset" if value is None or not text else text

    changes = "; ".join(
        f"{each['option']} is {spelt(each['used'])}, not {spelt(each['planned'])}" for each in departures
    )
    return changes and f"This analysis departs from the plan: {changes}."


def _of_analysis(result: AnalysisResult, is_beside_notes: bool) -> Iterator[str]:
    yield departure_sentence(result.source.departures)
    if result.monitoring:
        yield allowance(result.monitoring)
    if result.subset:
        yield f"Only those with {result.subset} are analysed."
    for each in result.outcomes:
        yield from of_fit(each)
        if not (is_beside_notes and result.plan.is_interim):
            yield _lost(result, each)


def of_fit(each: OutcomeResult) -> Iterator[str]:
    if each.estimand.shrunk:
        yield f"The estimate for {each.name} is adjusted {each.estimand.shrunk.words}."
    if each.estimand.is_conditional:
        yield f"The estimate for {each.name} is a conditional {each.estimand.whose}."


def in_brief(result: AnalysisResult) -> str:
    """Return the claims on the trial in few words, for a figure that may be copied out alone."""
    looks = result.monitoring.looks if result.monitoring else ()
    return phrase(
        departure_sentence(result.source.departures),
        NOT_DRAWN if result.source.drawn_elsewhere else "",
        f"The trial has had {len(looks)} look(s)." if looks else "",
        "It ended early." if ended_early(looks) else "",
    )


def _lost(result: AnalysisResult, each: OutcomeResult) -> str:
    units = sum(arm.missing for arm in each.arms)
    rows = sum(map(people_lost, each.arms))
    units_named = word_for_units(result, each)
    lost = phrase(
        f"{units:,} of {units + each.units:,} {units_named}" if units else "",
        f"{rows:,} {word_for_rows(result, each)} of the {units_named} that were analysed" if rows else "",
        by=", and ",
    )
    return (
        lost
        and f"Left out for lack of {each.name}: {lost}. The result assumes that the arm did not affect which."
    )
