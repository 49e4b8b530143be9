"""A file is replaced or deleted only if mdesign wrote it and nobody has changed it since."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mdesign.errors import InputError, listing
from mdesign.study.folder import Change
from mdesign.study.stored import (
    TEST_RECORD,
    as_written,
    loosely_read,
    read_stored,
    sha256,
    spare_name,
    unsealed,
)

COMPARE_RECORD = "compare.json"
SIZE_RECORD = "size.json"
COMPARE_FILES = (COMPARE_RECORD, "compare.csv", "compare.html", "tradeoff.csv")


def replacing(
    folder: Path, names: Iterable[str], old_hashes: Mapping[str, str], unproven: Iterable[str] = ()
) -> Change:
    """Return the change that makes way for these files. Raise if it would overwrite someone else's.

    `old_hashes` lists the last run's files, all of which are now obsolete. Version 1.0.0 kept no hash of
    some outputs. Those are `unproven`, and are kept under another name.
    """
    # Unlike is_intact, this refuses a file that cannot be read, since it is about to be deleted.
    intact = [
        name
        for name, digest in old_hashes.items()
        if (folder / name).is_file() and as_written(read_stored(folder / name), digest) is not None
    ]
    aside = [name for name in unproven if (folder / name).is_file()]
    if foreign := [name for name in names if (folder / name).exists() and name not in (*intact, *aside)]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which mdesign did not write or which has been edited, and "
            "which would be overwritten. Nothing was changed. Move or rename it, or give --out another "
            "folder."
        )
    return Change(
        {spare_name(folder, name, "earlier"): read_stored(folder / name) for name in aside}, intact + aside
    )


def _listed_by(folder: Path, name: str) -> dict[str, str]:
    """Return the hashes of a sealed record and of the files that it lists.

    An edited record is left out itself, but still vouches for those files.
    """
    files = loosely_read(folder / name).get("files")
    listed = (
        dict(files) if isinstance(files, dict) and "mdesign_version" in loosely_read(folder / name) else {}
    )
    return listed | ({name: sha256(read_stored(folder / name))} if unsealed(folder / name) else {})


def replacing_test(folder: Path, names: Iterable[str]) -> Change:
    record = unsealed(folder / TEST_RECORD)
    plots = range(1, len(record.get("outcomes", ())) + 1) if record and "files" not in record else ()
    return replacing(
        folder, names, _listed_by(folder, TEST_RECORD), [f"plots/test-null-{k}.svg" for k in plots]
    )


def replacing_size(folder: Path, names: Iterable[str]) -> Change:
    return replacing(folder, names, _listed_by(folder, SIZE_RECORD))


def replacing_comparison(folder: Path, names: Iterable[str]) -> Change:
    page = folder / "compare.html"
    is_old = (
        not (folder / COMPARE_RECORD).exists()
        and page.is_file()
        and b"Made by mdesign 1.0.0" in read_stored(page)
    )
    return replacing(folder, names, _listed_by(folder, COMPARE_RECORD), [*names] if is_old else [])
