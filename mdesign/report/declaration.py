"""A declared study in plain words: its summary, and the paragraphs for its protocol."""

import math
from typing import TYPE_CHECKING

from mdesign.errors import listing
from mdesign.options.columns import DeclaredColumn
from mdesign.report.prose import (
    METHODS_OPENING,
    RESTRICTIONS_OPENING,
    as_markdown,
    of_plan,
    of_score,
    score_sentence,
)
from mdesign.text import capitalized, phrase

if TYPE_CHECKING:
    from mdesign.study.records import DesignRecord

_SIZES = "the sizes of the arms"
_BLINDED = (
    " Those who enrol are given only the code of a kit, chosen by chance from their site's of that arm."
)


def _columns(record: "DesignRecord") -> list[str]:
    declared = record["config"]["columns"]
    return [f"{name} ({DeclaredColumn(**column).in_words})" for name, column in declared.items()]


def _arms(record: "DesignRecord") -> str:
    return f"{listing(record['arms'], 12)} in the ratio {':'.join(map(str, record['groups'] or ()))}"


def _guessing(record: "DesignRecord") -> str:
    # A limit may force an arm when the rule has no guesses to spare, so there the rate is no strict bound.
    return (
        "someone who knew every earlier allocation could guess "
        f"{'about' if record['config'].get('max_gap') else 'at most'} "
        f"{100 * record['config']['guess_rate']:g}% of them, on average"
    )


def _limit(record: "DesignRecord") -> str:
    config = record["config"]
    if not (max_gap := config.get("max_gap")):
        return ""
    where = f"within each {' by '.join(config['strata'])}" if config["strata"] else "in the whole trial"
    ratio = record["groups"] or [1]
    if max(ratio) == 1:
        return f"{where}, no two arms ever differ by more than {max_gap}"
    sizes = "the arms' sizes, each divided by its number in the ratio,"
    # At the worst, all of one arm's groups are at the limit, and all the others' at the least.
    furthest = math.ceil(max(max_gap * own * (sum(ratio) - own) for own in ratio) / sum(ratio))
    return (
        f"{where}, {sizes} never differ by more than {max_gap}, so no arm is ever more than {furthest} "
        "unit(s) from its share"
    )


def declaration_summary(record: "DesignRecord") -> list[tuple[str, str]]:
    """Return labelled lines for the terminal and the page."""
    config = record["config"]
    lines = [
        ("Declared", f"units arrive one at a time, each named by '{config['id']}'"),
        ("Arms", _arms(record)),
        ("Columns", "; ".join(_columns(record))),
        (
            "Balanced",
            f"{listing(record['covariates'], 40) or _SIZES}, by the {config['kernel']['type']} kernel",
        ),
        ("Score", score_sentence(record)),
        ("Strata", listing(config["strata"], 40)),
        (
            "Missing",
            "a missing value is imputed" if config["missing"] == "impute" else "a missing value is refused",
        ),
        ("Size", f"at most {config['size']:,} units" if config.get("size") else ""),
        ("Blinded", "enrolment gives a kit, and needs kits first" if config.get("blinded") else ""),
        ("Limit", _limit(record)),
        ("Guessing", _guessing(record)),
        ("Test", f"over {record['histories']:,} histories, so that p can reach {record['min_p_value']:g}"),
    ]
    return [(label, text) for label, text in lines if text]


def _how_drawn(record: "DesignRecord") -> list[str]:
    strata = record["config"]["strata"]
    leaning = "is fair unless a lean would do much for that balance, or for the arms' sizes."
    if limit := _limit(record):
        return [
            f"{capitalized(limit)}: an arm that is so far ahead waits for the others.",
            f"Among the rest, the draw {leaning}",
        ]
    return [
        f"The arms are also kept near that ratio within each {' by '.join(strata)}, though with no fixed "
        "limit on their difference."
        if strata
        else "",
        f"The draw {leaning}",
        f"Even then, each arm keeps at least {2 * (1 - record['coin']):.0%} of its usual chance.",
    ]


def declaration_paragraphs(record: "DesignRecord") -> str:
    """Return CONSORT 2025 items 17a, 17b and 18, in the tense of a protocol."""
    config = record["config"]
    restrictions = phrase(
        f"Units will be allocated to {_arms(record)}, one at a time as they are enrolled.",
        f"No more than {config['size']:,} will be enrolled." if config.get("size") else "",
        f"These will be recorded first: {'; '.join(_columns(record))}.",
        "A value outside that declaration is refused before the draw, and any change to the declaration is a "
        "recorded amendment.",
        "A missing value is imputed, with an indicator." if config["missing"] == "impute" else "",
        f"Each unit is balanced against those before it, on {listing(record['covariates'], 40) or _SIZES}.",
        of_score(record),
        *_how_drawn(record),
        f"Under this rule, {_guessing(record)}.",
        f"The analysis will use the randomization test over {record['histories']:,} allocation histories, "
        "the real one among them, all generated by this rule. It assumes that who is enrolled, and when, "
        "does not depend on earlier allocations.",
    )
    return (
        f"{METHODS_OPENING} The allocation will be generated by [name and role] with mdesign "
        f"{record['versions']['mdesign']}, using {record['procedure']}. Each unit is drawn from its own "
        "seed, which the computer takes from its source of entropy and which nobody can supply. Each record "
        "is chained by SHA-256 to the one before, and the first to the study's registration, "
        f"`{record['registration']}`. That hash covers the columns, the arms, the rule and any plan.\n\n"
        f"{RESTRICTIONS_OPENING} {as_markdown(restrictions)}{of_plan(record)}\n\n"
        "**Concealment (item 18).** Each allocation is made on a central computer, which those who enrol "
        "reach by [the enrolment page, or a call to the trial office]. No allocation exists until its unit "
        "is enrolled. The study's records, which hold the earlier allocations, are kept by [the trial "
        "office], and not by those who enrol."
        f"{_BLINDED if config.get('blinded') else ''}\n"
    )
