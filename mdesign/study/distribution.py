"""The stored distribution: a CSV, or above 20 million cells a packed file with the same rows.

In both, a header line is followed by a line for each assignment that starts with its tickets.
"""

import base64
import csv
from collections.abc import Iterator, Sequence

import numpy as np

from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.tables.cells import csv_bytes, unguard

CSV_NAME, PACKED_NAME = "distribution.csv", "distribution.packed"
MAX_CSV_CELLS = 20_000_000


def csv_chunks(distribution: Distribution, ids: Sequence[str]) -> Iterator[bytes]:
    yield csv_bytes([["tickets", "probability", *ids]])
    n, total = distribution.n, distribution.total
    for part in bits.chunks(distribution.rows, n):
        cells = np.full((part.stop - part.start, 2 * n + 1), ord(","), dtype=np.uint8)
        cells[:, 1::2], cells[:, -1] = bits.unpack(distribution.rows[part], n) + ord("0"), ord("\n")
        for tickets, line in zip(distribution.tickets[part].tolist(), cells, strict=True):
            yield f"{tickets},{tickets / total!r}".encode() + line.tobytes()


def encode(distribution: Distribution, ids: Sequence[str]) -> tuple[str, bytes]:
    """The file's name and its bytes."""
    if len(distribution.rows) * distribution.n <= MAX_CSV_CELLS:
        return CSV_NAME, b"".join(csv_chunks(distribution, ids))
    rows = zip(distribution.tickets.tolist(), distribution.rows, strict=True)
    lines = [b"%d,%s\n" % (tickets, base64.b64encode(row.tobytes())) for tickets, row in rows]
    return PACKED_NAME, b"".join([csv_bytes([["tickets", *ids]]), *lines])


def decode(name: str, data: bytes) -> tuple[tuple[str, ...], Distribution]:
    """The ids and the distribution. Raises ValueError if the bytes are not as `encode` writes them."""
    header, *lines = data.rstrip(b"\n").split(b"\n")
    ids = tuple(map(unguard, next(csv.reader([header.decode()]))[2 if name == CSV_NAME else 1 :]))
    tickets = np.array([int(line[: line.index(b",")]) for line in lines], dtype=np.int64)
    if name == CSV_NAME:
        cells = np.frombuffer(b"".join(line.split(b",", 2)[-1][::2] for line in lines), dtype=np.uint8) - ord(
            "0"
        )
        if (cells > 1).any():
            raise ValueError("a cell is neither 0 nor 1")
        rows = bits.pack(cells.reshape(len(lines), len(ids)))
    else:
        packed = b"".join(base64.b64decode(line.partition(b",")[2], validate=True) for line in lines)
        rows = np.frombuffer(packed, dtype=np.uint8).reshape(len(lines), (len(ids) + 7) // 8)
    if not len(tickets) or tickets.min() < 1:
        raise ValueError("tickets must be positive")
    return ids, Distribution(len(ids), rows, tickets)
