"""The replication folder's files."""

from collections.abc import Iterable, Sequence
from importlib.resources import files as package_files

from mdesign.model.distribution import Distribution
from mdesign.replication.data import Files, allocations_file
from mdesign.replication.families import familywise
from mdesign.replication.figure import Figure
from mdesign.tables.formats.cells import csv_bytes
from mdesign.text import printable

_SETTINGS = {
    **dict.fromkeys(("figure", "method", "family", "measure", "alternative"), "none"),
    **dict.fromkeys(("test", "contrast", "among"), "none"),
    **dict.fromkeys(("arm", "versus", "control", "null", "ridge", "dispersion", "events", "one_event"), 0),
    **dict.fromkeys(("pilot_r_squared", "has_clusters", "has_columns", "is_complete"), 0),
    **dict.fromkeys(("alpha", "bound", "own", "outcomes"), 0),
}
"""The settings in figures.csv, each with the value that stands where a figure has no use for it."""
SCRIPTS = ("replicate.R", "replicate.py", "README.md")


def replication_files(
    design: Distribution, drawn: int, arms: Sequence[str], figures: Iterable[Figure]
) -> Files:
    """Return the folder's files by name. Figures that rest on the same data share a subfolder."""
    files = {name: (package_files("mdesign.replication") / "scripts" / name).read_bytes() for name in SCRIPTS}
    files["allocations.csv"] = allocations_file(design)
    files["arms.csv"] = csv_bytes(
        [("arm", "letter", "name"), *((k, chr(ord("a") + k), name) for k, name in enumerate(arms))]
    )
    folders: list[Files] = []
    rows: list[list[object]] = [["label", "reported", "why_not", "data", "drawn", *_SETTINGS]]
    listed = list(figures)
    estimate = 0
    for number, each in enumerate([*listed, *familywise(listed)], 1):
        if each.label.endswith(": estimate"):
            estimate = number
        # A limit is checked to within a share of its distance from the estimate before it.
        beside = {"own": estimate} if "alpha" in each.settings else {}
        if each.files and each.files not in folders:
            folders.append(each.files)
        place = f"data-{folders.index(each.files) + 1}" if each.files else "none"
        settings = _SETTINGS | each.settings | beside
        rows.append(
            [printable(each.label), each.reported, each.why_not, place, drawn + 1, *settings.values()]
        )
    for number, own in enumerate(folders, 1):
        files |= {f"data-{number}/{name}": content for name, content in own.items()}
    return files | {"figures.csv": csv_bytes(rows)}
