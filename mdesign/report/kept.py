"""Reading the files that `test` keeps for `export`, which has no outcomes to make them from."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mdesign.errors import InputError
from mdesign.study.stored import EDITED, TEST_RECORD, as_written, damaged, read_sealed, read_stored

TEST_AGAIN = "Run 'mdesign test' again."


def latest_analysis(folder: Path) -> Mapping[str, Any]:
    if not (folder / TEST_RECORD).exists():
        raise InputError(f"{folder} holds no analysis. Run 'mdesign test' first.")
    return read_sealed(folder / TEST_RECORD, TEST_AGAIN)


def read_kept(path: Path, analysis: Mapping[str, Any], what: str) -> Any:
    """Return the content of a JSON file, if it is as the analysis wrote it. `what` says what it holds."""
    digest = analysis.get("files", {}).get(path.name)
    if digest is None:
        raise InputError(
            f"{path.parent / TEST_RECORD} was written by a version that kept no {what}. {TEST_AGAIN}"
        )
    if (data := as_written(read_stored(path, TEST_AGAIN), digest)) is None:
        raise damaged(path, EDITED, f"Delete it. {TEST_AGAIN}")
    return json.loads(data)
