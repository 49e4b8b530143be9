"""Whether several rows for one id are people in a cluster, or one person's visits or endpoints."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

from mdesign.errors import InputError, listing
from mdesign.options.analysis import Plan
from mdesign.options.design import Settings
from mdesign.tables.dates import is_date
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.quoting import quoted, where_flags
from mdesign.tables.table import Table

_CERTAIN = re.compile(
    r"redcap(eventname|repeatinstance|repeatinstrument)|eventname|repeatinstance|timepoint|"
    r"a?visit(num|name|code)?|viscode|param(cd|n)?|(lb|vs|qs)test(cd)?"
)
_LIKELY = re.compile(
    r"(study|survey|follow|followup)?(event|time|wave|round|period|phase|occasion|session|"
    r"assessment|followup|day|week|month|year|date)(n[or]|num|number|id)?|"
    r"(endpoint|endpunkt|outcome|parameter|measure|variable|etype|eventtype)(name|code|type)?"
)
_VISIT = re.compile(
    r"(?i).*(baseline|endline|midline|follow.?up|screening).*|(pre|post)(\W?test)?|before|after|"
    r"(month|week|visit|wave|round|day)\W*_?\d+.*|\d+\W?(months?|weeks?)|p?fs|os|dfs|rfs"
)
_ONE_PERSON = r"person|patient|u?subj(ect)?|participant|respondent|individual|proband|paciente|teilnehmer"
_MEMBER = r"pupil|student|child|resident|member|worker|woman|mother|infant|schueler|eleve|alumno|persona"
_NUMBER = r"(id|n[or]|num|number|code|key)"
_PERSON = re.compile(rf"({_ONE_PERSON}|{_MEMBER}){_NUMBER}?|(p|pt|pat|ind|resp|record){_NUMBER}|mrn")
_PERSON_ALONE = re.compile(rf"({_ONE_PERSON}){_NUMBER}?|mrn")
_SERIAL = re.compile(rf"\w*{_NUMBER}|n|row|index|line|obs|rep(licate)?|rownames")
MAX_VISITS = 30
MOSTLY = 0.8
AVERAGE = "To average them all, use --repeated-rows average."


def names_a_person(column: str) -> bool:
    return _PERSON.fullmatch(squeezed(column)) is not None


def names_an_occasion(column: str, value: str) -> bool:
    """Say whether a column's name, or one of its values, is that of a visit or a time."""
    is_named = _CERTAIN.fullmatch(squeezed(column)) or _LIKELY.fullmatch(squeezed(column))
    return bool(is_named or _VISIT.fullmatch(value)) or is_date(value)


def _choose(name: str, levels: Sequence[str]) -> str:
    return f"Choose one, as in {where_flags(name, levels[-1:])}."


def visit_advice(
    table: Table, unit: Sequence[Hashable], used_columns: set[str], rows: Sequence[int] | None = None
) -> str | None:
    """Return advice for the user if some column tells a unit's rows apart by time, or else None."""
    rows = range(len(table)) if rows is None else rows
    units = len({unit[row] for row in rows})
    for name in (name for name in table.header if name not in used_columns) if units < len(rows) else ():
        texts = table.texts(name)
        levels = list(dict.fromkeys(texts[row] for row in rows))
        pairs = len({(unit[row], texts[row]) for row in rows})
        if pairs == units:
            continue
        once_each = pairs == len(rows) and (len(levels) <= 2 * len(rows) / units or "date" in squeezed(name))
        named_like_visits = len(levels) <= MAX_VISITS and 2 * sum(
            bool(_VISIT.fullmatch(level)) for level in levels
        ) >= len(levels)
        if (
            _CERTAIN.fullmatch(squeezed(name))
            or named_like_visits
            or (once_each and _LIKELY.fullmatch(squeezed(name)))
        ):
            other_use = ""
            if isinstance(table.reading, Plan):
                other_use = (
                    f" For a number at several visits, use --visit {quoted(name)} --at {quoted(levels[-1])}."
                )
            elif isinstance(table.reading, Settings):
                other_use = f" If all precede the treatment, use --period {quoted(name)}."
            return (
                f"The rows of one id differ in '{name}' ({listing(levels, 4)}), so they look like "
                f"visits or endpoints. {_choose(name, levels)}{other_use}"
            )
    return None


class RepeatedRows:
    """The rows that are used, with their units, and the columns that have no other use."""

    def __init__(
        self, table: Table, unit: Sequence[Hashable], used_columns: set[str], rows: Sequence[int]
    ) -> None:
        self.table = table
        self.rows = rows
        self.unit = [unit[row] for row in rows]
        self.units = len(set(self.unit))
        free = [name for name in table.header if name not in used_columns] if self.units < len(rows) else []
        self.texts = {name: [*map(table.texts(name).__getitem__, rows)] for name in free}
        self.labels = {
            name: levels
            for name, texts in self.texts.items()
            if 1 < len(levels := [*dict.fromkeys(texts)]) <= MAX_VISITS
        }

    def _once_each(self, owner: Sequence[Hashable]) -> str | None:
        """Return a column with few labels, each of which nearly every owner has exactly once, or None."""
        owners = len(set(owner))
        return next(
            (
                name
                for name, levels in self.labels.items()
                if len(owner) >= MOSTLY * owners * len(levels)
                and len(set(zip(owner, self.texts[name], strict=True))) == len(owner)
            ),
            None,
        )

    def refuse_repeated_people(self, remedy: str) -> None:
        """Raise if a column that names the people within a unit names one twice."""
        for name, texts in self.texts.items():
            person = [
                (unit, text or row) for unit, text, row in zip(self.unit, texts, self.rows, strict=True)
            ]
            counts = Counter(person)
            if len(counts) in (len(person), self.units) and not names_a_person(name):
                continue
            is_nested = len(set(texts)) >= max(0.95 * len(counts), self.units + 1)
            occasion = self._once_each(person) if len(counts) < len(person) else None
            signs = [is_nested, names_a_person(name), occasion is not None]
            if len(counts) < len(person) and sum(signs) >= 2:
                repeated = next(each for each, count in counts.items() if count > 1)
                rows = [row for row, each in zip(self.rows, person, strict=True) if each == repeated]
                advice = "Give each individual one row."
                if occasion:
                    levels = self.labels[occasion]
                    advice = (
                        f"Their rows differ in '{occasion}' ({listing(levels, 4)}). "
                        f"{_choose(occasion, levels)}"
                    )
                raise InputError(
                    f"{self.table.place(name, rows)}: '{repeated[1]}' has several rows, so the rows are not "
                    f"one for each individual. {advice} {remedy}".strip()
                )

    def question_clusters(self, id_column: str) -> None:
        """Warn or raise if an outcome file's repeated ids, which are taken for clusters, may be none."""
        if self.units == len(self.rows):
            return
        table = self.table
        counts = Counter(self.unit)
        label = self._once_each(self.unit)
        if label and (names_a_person(label) or _SERIAL.fullmatch(squeezed(label))):
            return  # the members are numbered within each cluster
        advice = _choose(label, self.labels[label]) if label else "Give each one row."
        if _PERSON_ALONE.fullmatch(squeezed(id_column)):
            unit = next(each for each, count in counts.items() if count > 1)
            rows = [row for row, each in zip(self.rows, self.unit, strict=True) if each == unit]
            raise InputError(
                f"{table.place(id_column, rows)}: a person's id repeats, so the rows are not people in a "
                f"cluster. {advice} {AVERAGE}"
            )
        if label:
            table.warn(
                "maybe-visits",
                f"Each id in {table.name} has each '{label}' ({listing(self.labels[label], 4)}) once. The "
                "rows are taken for individuals in a cluster, but may be one unit's visits or endpoints. "
                f"{advice} {AVERAGE}",
                [label],
            )
        elif 2 * sum(count == 1 for count in counts.values()) > self.units:
            table.warn(
                "repeated-ids",
                f"Most ids have one row in {table.name}, but some have more. Check for duplicates. {AVERAGE}",
                [id_column],
            )
