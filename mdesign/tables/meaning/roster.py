"""The people in the clusters: who was there at the draw, and who is absent from an outcome file."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.units import CLUSTER_SIZE, Roster, Units, is_among
from mdesign.options.analysis import Plan
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.ids import unpadded
from mdesign.tables.meaning.joining import Joined, joint_key
from mdesign.tables.meaning.own_rows import short_digest
from mdesign.tables.meaning.rows import conditions
from mdesign.tables.meaning.subsets import describes_owners, kept_by
from mdesign.tables.table import Table

SEVERAL_ROUNDS = 1.25
"""A file with no ids of people holds several rows for each if it is this many times as long as the roster."""
_OTHER_SAMPLE = "If other individuals were to be measured, use --sample fresh."


def digests(table: Table, name: str) -> list[str]:
    """Return a digest of each row's id, so that the study folder lists nobody by name."""
    return [short_digest(unpadded(text)) for text in table.texts(name)]


def read_roster(table: Table, clusters: Clusters, person: str | None) -> Roster | None:
    """Return the people of each cluster, in the clusters' order; or None unless a column names them."""
    heading = table.heading(person) if person else None
    if heading is None or len(table) == len(clusters.ids):
        return None
    people: list[list[str]] = [[] for _ in clusters.ids]
    for cluster, digest in zip(clusters.of_row.tolist(), digests(table, heading), strict=True):
        people[cluster].append(digest)
    return Roster(heading, tuple(tuple(sorted(each)) for each in people))


def with_clusters(table: Table, units: Units, plan: Plan) -> tuple[Table, str | None]:
    """Return the table and the column to join it by. A file of only individuals' ids gains one."""
    roster = units.roster
    if not roster or not units.id_name or not table.has(roster.column):
        return table, plan.id
    person = table.find(roster.column, "the id")
    if plan.id and not is_among(plan.id, [person]):
        return table, plan.id
    if joint_key(table, units) or table.headings_like(units.id_name):
        is_of_clusters = set(table.texts(person)) <= set(units.ids)
        return table, plan.id if is_of_clusters else None
    homes = {digest: unit for unit, listed in zip(units.ids, roster.people, strict=True) for digest in listed}
    found = [homes.get(digest, "") for digest in digests(table, person)]
    is_unique = len(homes) == sum(len(set(listed)) for listed in roster.people)
    if not is_unique or 2 * found.count("") >= len(found) or set(table.texts(person)) <= set(units.ids):
        return table, plan.id
    if plan.extra_ids == "stop" and (rows := [row for row, unit in enumerate(found) if not unit]):
        raise InputError(
            f"{table.place(person, rows)}: '{table.texts(person)[rows[0]]}' is on no cluster's roster. "
            f"Correct it, add a column '{units.id_name}', or leave such rows out with --extra-ids drop."
        )
    table.notes.append(f"Each row's '{units.id_name}' is the one that the design has for its '{person}'.")
    return table.with_column(units.id_name, found), None


@dataclass(frozen=True, eq=False)
class Turnover:
    absent: np.ndarray
    """For each cluster, those on its roster who have no row."""
    joined: np.ndarray
    """For each cluster, those with a row who are not on its roster."""
    moved: int = 0
    """Those who joined one cluster from another's roster."""


def turnover(whole: Table, joined: Joined, units: Units, inside: np.ndarray, plan: Plan) -> Turnover:
    """Return how many of each cluster's people count as missing for lack of a row, and how many joined.

    `whole` is the table before --where, and `inside` marks the clusters that it keeps. Remarks go to the
    table.
    """
    table = joined.table
    nobody = np.zeros(units.n, int)
    unchanged = Turnover(nobody, nobody)
    sizes = units.column(CLUSTER_SIZE).values.astype(int) if CLUSTER_SIZE in units.covariate_names else nobody
    if sizes.max() <= 1 or plan.visit or plan.sample == "fresh":
        if plan.sample == "part":
            table.notes.append("--sample part has no effect, since the design lists no people in clusters.")
        return unchanged
    person = person_column(joined, units)
    rows, unit, is_narrowed = _rows_before_subset(whole, joined, person, sizes.sum())
    by_id = _by_ids(rows, unit, person, units, sizes, inside) if person else None
    counts = np.bincount(unit[unit >= 0], minlength=units.n)
    if not by_id and (counts.max() <= 1 or plan.repeated_rows):
        return unchanged  # the rows stand for whole clusters, or for their occasions
    if person and not by_id:
        table.warn(
            "off-roster",
            f"Most ids in '{person}' of {table.name} are not on their cluster's roster, so only the numbers "
            f"of rows are compared with it. Write the ids as the design's file had them. {_OTHER_SAMPLE}",
            [person],
        )
    gaps = (sizes - counts) * inside
    found = by_id or Turnover(gaps.clip(0), (-gaps).clip(0))
    people = plan.people
    if found.joined.any():
        table.warn("joiners", _of_joiners(found, people, table.name))
    if plan.sample == "part" or not found.absent.any():
        return replace(found, absent=nobody)
    (table.notes if plan.missing == "drop" and not is_narrowed else table.warnings).append(
        Doubt(
            "absent-people",
            f"{found.absent.sum():,} of the {sizes[inside].sum():,} {people} who were in the clusters at the "
            f"draw have no row in {table.name}, and count as missing"
            + (
                ", though they may lie outside the subset. Give them rows, with no outcome"
                if is_narrowed
                else ""
            )
            + f". If only a sample of them was to be measured, use --sample part. {_OTHER_SAMPLE}",
        )
    )
    return found


def _of_joiners(found: Turnover, people: str, source: str) -> str:
    text = (
        f"{source} has {found.joined.sum():,} {people} who were not in their cluster at the draw. They are "
        "analysed with the rest, which is valid only if the arm did not affect who joined."
    )
    if found.moved:
        text += f" Of them, {found.moved:,} came from another cluster: list those where they were randomized."
    return f"{text} {_OTHER_SAMPLE}"


def person_column(joined: Joined, units: Units) -> str | None:
    heading = joined.table.heading(units.roster.column) if units.roster else None
    return None if heading == joined.id_column else heading


def _rows_before_subset(
    whole: Table, joined: Joined, person: str | None, listed: int
) -> tuple[Table, np.ndarray, bool]:
    """Return the rows and their clusters (or -1), with any people whom --where left out; and whether it did.

    Those who are outside a subset were found. A condition that picks a round of the survey still applies.
    """
    if not whole.reading.where:
        return joined.table, joined.unit, False
    whole, id_column = whole.with_key(joined.id_column, "--id")
    clusters = whole.texts(id_column)
    names = list(conditions(whole.reading.where))
    if person:
        owners = list(zip(clusters, whole.texts(person), strict=True))
        of_people = [name for name in names if describes_owners(whole, owners, name)]
    else:
        of_people = names if len(whole) <= SEVERAL_ROUNDS * listed else []
    rows = kept_by(whole, [name for name in names if name not in of_people])
    is_narrowed = not all(describes_owners(whole, clusters, name) for name in of_people)
    return rows, joined.key.find(rows, id_column), is_narrowed


def _by_ids(
    table: Table, unit: np.ndarray, person: str, units: Units, sizes: np.ndarray, inside: np.ndarray
) -> Turnover | None:
    """Return who has left and joined, or None if the file's ids are mostly not the roster's."""
    assert units.roster
    seen = [Counter[str]() for _ in units.ids]
    for cluster, digest in zip(unit.tolist(), digests(table, person), strict=True):
        if cluster >= 0:
            seen[cluster][digest] += 1
    absent, joined = np.zeros((2, units.n), int)
    gone = set[str]()
    new = list[str]()
    for cluster in np.flatnonzero(inside).tolist():
        listed = Counter(units.roster.people[cluster])
        if not listed:  # it came in a wave whose file had no such column
            absent[cluster] = max(sizes[cluster] - seen[cluster].total(), 0)
            continue
        absent[cluster] = (left := listed - seen[cluster]).total()
        gone.update(left)
        strangers = [each for each in seen[cluster] if each not in listed]
        joined[cluster] = len(strangers)
        new += strangers
    if len(new) > (sizes - absent)[inside].sum():
        return None
    # An id that is used in several clusters does not say where somebody came from.
    uses = Counter(each for listed in units.roster.people for each in set(listed))
    moved = sum(each in gone for each in new) if max(uses.values(), default=0) == 1 else 0
    return Turnover(absent, joined, moved)
