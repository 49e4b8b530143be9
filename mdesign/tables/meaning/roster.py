"""The people in the clusters: who was there at the draw, and who is absent from an outcome file."""

import hashlib

from mdesign.model.units import Roster, find_name
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.ids import unpadded
from mdesign.tables.table import Table

DIGEST_LENGTH = 10


def digests(table: Table, name: str) -> list[str]:
    """Return a digest of each row's id, so that the study folder lists nobody by name."""
    return [hashlib.sha256(unpadded(text).encode()).hexdigest()[:DIGEST_LENGTH] for text in table.texts(name)]


def read_roster(table: Table, clusters: Clusters, person: str | None) -> Roster | None:
    """Return the people of each cluster, in the clusters' order; or None unless a column names them."""
    place = find_name(person, table.header) if person else None
    if place is None or len(table) == len(clusters.ids):
        return None
    people: list[list[str]] = [[] for _ in clusters.ids]
    for cluster, digest in zip(clusters.of_row.tolist(), digests(table, table.header[place]), strict=True):
        people[cluster].append(digest)
    return Roster(table.header[place], tuple(tuple(sorted(each)) for each in people))
