"""Results that are kept in a folder, so that a long run can go on from where it stopped."""

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any


def kept(measure: Callable[[Any], Any], folder: Path | None, cell: Any) -> Any:
    if folder is None:
        return measure(cell)
    path = folder / f"{hashlib.sha256(str(cell).encode()).hexdigest()}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(measure(cell)))
    return pickle.loads(path.read_bytes())
