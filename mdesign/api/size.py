"""`mdesign.size`."""

from pathlib import Path
from typing import Any, Unpack

from mdesign.api.options import SizeKeywords
from mdesign.api.results import Size
from mdesign.api.signatures import naming
from mdesign.doubt import with_kinds
from mdesign.options.size import SizeOptions
from mdesign.options.unused import unused_notes
from mdesign.planning.size.answer import sample_size
from mdesign.planning.size.asking import check_options
from mdesign.report.size import size_files, size_paragraph
from mdesign.study.folder import check_writable, commit
from mdesign.study.ownership import SIZE_RECORD, replacing_size
from mdesign.study.stored import hashes_of, sealed
from mdesign.tables.config import Config, read_config, validated
from mdesign.tables.formats.detecting import Source
from mdesign.work import Progress


@naming(SizeKeywords)
def size(
    pilot: Source = None,
    out: str | Path | None = None,
    *,
    config: Config = None,
    progress: Progress | None = None,
    **options: Unpack[SizeKeywords],
) -> Size:
    """Return the units that a trial needs: by the textbook, and with the recommended design and statistic.

    Args:
        pilot: A DataFrame or a file of units like those to come, with an outcome. It is optional.
        out: A folder for a page, the power curve and the protocol's paragraph. With none, nothing is written.
        config: The options, as a YAML file or a mapping.
        progress: A function that is called with a line of text at each step.
        **options: The flags of `mdesign size`, with _ for -. They beat `config`.

    Returns:
        A `Size`, with the fields of size.json, such as our `units` and the textbook's `classical_units`.

    Example:
        >>> needed = mdesign.size(effect_size=0.25, r_squared=0.4)
        >>> needed.classical_units
        506
        >>> needed.units < needed.classical_units
        True
    """
    values, lines, data = read_config(config)
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    asked = validated(SizeOptions, values | given, str(config) if data else "", lines)
    check_options(asked, pilot is not None)
    if out is not None:
        check_writable(Path(out))
    record = sample_size(asked, pilot, progress)
    of_pilot = ("success", "id", "covariates", "categorical", "missing")
    rules = [(name, pilot is not None, "a pilot's file") for name in of_pilot]
    record["notes"] += unused_notes(values | given, rules)
    record["paragraph"] = size_paragraph(record)
    if out is not None:
        files = size_files(record, asked.plots)
        files[SIZE_RECORD] = sealed({**with_kinds(record), "files": hashes_of(files)})
        commit(Path(out), files, lambda: replacing_size(Path(out), files))
    return Size(record)
