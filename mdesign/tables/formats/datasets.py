"""Tables whose columns have types, as grids: Stata, SPSS and SAS files, Parquet, and pandas DataFrames."""

import base64
import datetime
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mdesign.errors import InputError, listing
from mdesign.options.reading import Reading
from mdesign.tables.durations import duration_text
from mdesign.tables.formats.cells import tidy
from mdesign.tables.formats.date_formats import as_dates
from mdesign.tables.formats.decoding import decode
from mdesign.tables.formats.grid import Cell, FormattedCell, Grid, as_single, as_value
from mdesign.tables.formats.sizes import SizeLimits

_DURATION = re.compile(r"(?i)([dm]?time|hhmm|mmss|tod|hour|(e|b|is)8601tm)[0-9.]*")
"""SPSS's and SAS's formats for a number of seconds."""
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER  |V8  )HEADER RECORD")
_CARD = 80


def _grid(names: Iterable[object], columns: Sequence[Sequence[Cell]], form: str) -> Grid:
    rows: list[list[Cell]] = [[tidy(str(name)) for name in names], *map(list, zip(*columns, strict=True))]
    return Grid(rows, list(range(len(rows))), form, header_first=True)


def _one_data_set(data: bytes, name: str, asked: str | None) -> bytes:
    """Return a SAS transport file with only the data set asked for, as the reader would merge several."""
    starts = [match.start() for match in _MEMBER.finditer(data) if match.start() % _CARD == 0]
    if len(starts) < 2:
        return data
    width = 32 if b"MEMBV8" in data[starts[0] : starts[0] + _CARD] else 8
    members = {
        data[start + 2 * _CARD + 8 :][:width].decode("latin-1").strip().upper(): data[start:end]
        for start, end in zip(starts, [*starts[1:], len(data)], strict=True)
    }
    if (asked or "").upper() not in members:
        raise InputError(f"{name} holds several data sets: {listing(members, 30)}. Choose one with --sheet.")
    return data[: starts[0]] + members[(asked or "").upper()]


def statistical_grid(data: bytes, extension: str, form: str, reading: Reading, limits: SizeLimits) -> Grid:
    """Return the grid of a Stata, SPSS or SAS file. Values that the file declares missing are empty."""
    import pyreadstat

    def read(**options: Any) -> Any:
        options |= {"encoding": encoding} if encoding else {}
        return getattr(pyreadstat, f"read_{extension}")(io.BytesIO(data), output_format="dict", **options)

    def read_all() -> Any:
        try:
            return read()
        except OverflowError:  # it takes some formats of seconds for those of days
            return read(disable_datetime_conversion=True)

    encoding = reading.encoding
    warning = None
    if extension == "xport":
        data = _one_data_set(data, limits.name, reading.sheet)
        if not encoding:
            encoding = "latin1"  # which keeps every byte, since the format does not say what they mean
            values, about = read_all()
            texts = [
                each for column in values.values() for each in dict.fromkeys(column) if isinstance(each, str)
            ]
            whole = "\n".join([*filter(None, about.column_labels), *texts]).encode("latin1")
            warning = decode(whole, limits.name)[1] if not whole.isascii() else None
            encoding = "cp1252" if warning else "utf-8"
    about = read(metadataonly=True)[1]
    limits.check(about.number_rows or 0, about.number_columns)
    values, about = read_all()
    # A time of day wraps at 24 hours, so lengths of time are read again as plain numbers.
    durations = [
        name
        for name, column in values.items()
        if _DURATION.fullmatch(about.original_variable_types.get(name) or "")
        or any(isinstance(each, datetime.time) for each in column[:1_000])
    ]
    per_second = 1_000 if extension == "dta" else 1
    for name, column in read(disable_datetime_conversion=True)[0].items() if durations else ():
        if name in durations:
            values[name] = [
                "" if as_value(each) == "" else duration_text(each / per_second) for each in column
            ]
    columns = []
    for name, column in values.items():
        column = as_dates(column, extension, about.original_variable_types.get(name) or "")
        single = about.readstat_variable_types.get(name) == "float"
        labels = {
            as_value(code): tidy(label) for code, label in about.variable_value_labels.get(name, {}).items()
        }
        plain = [as_single(each) if single and isinstance(each, float) else as_value(each) for each in column]
        columns.append(
            [FormattedCell(each, labels[each]) if labels.get(each) and each != "" else each for each in plain]
        )
    grid = _grid(values, columns, form)
    grid.descriptions = {
        tidy(name): tidy(label or "") for name, label in about.column_names_to_labels.items()
    }
    grid.warnings.extend(filter(None, [warning]))
    return grid


def _as_cells(values: list[Any], single: bool) -> list[Cell]:
    """Return the values as cells. Bytes that are not all text, such as packed ids, become hexadecimal."""
    packed = [each for each in values if isinstance(each, bytes)]
    if not all(
        text.isprintable() and "\ufffd" not in text
        for each in packed
        for text in [each.decode(errors="replace")]
    ):
        values = [each.hex() if isinstance(each, bytes) else each for each in values]
    return list(map(as_single if single else as_value, values))


def _arrow_cells(column: Any) -> list[Cell]:
    import pyarrow

    cells: list[Cell] = []
    for chunk in column.chunks:
        if pyarrow.types.is_dictionary(chunk.type):  # each text is then held once, however often it stands
            levels = _as_cells(chunk.dictionary.to_pylist(), False)
            cells += ["" if k is None else levels[k] for k in chunk.indices.to_pylist()]
        else:
            cells += _as_cells(chunk.to_pylist(), chunk.type == pyarrow.float32())
    return cells


def parquet_grid(data: bytes, limits: SizeLimits) -> Grid:
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(pyarrow.BufferReader(data))
    groups = [about.row_group(k) for k in range(about.num_row_groups)]
    limits.check(max(about.num_rows, sum(group.num_rows for group in groups)), about.num_columns)
    parts = [group.column(k) for group in groups for k in range(group.num_columns)]
    limits.check_cells(sum(part.num_values for part in parts))
    limits.check_bytes(sum(part.total_uncompressed_size for part in parts), 2**31)
    texts = list({part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"})
    table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=texts).read(
        use_threads=False
    )
    of_pandas = table.schema.pandas_metadata or {}
    # pandas stores an index as a last column, or a run of numbers as its ends alone. Here it comes first.
    index = of_pandas.get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda k: table.column_names[k] not in index)
    names = [table.column_names[k] for k in order]
    columns = [_arrow_cells(table.column(k)) for k in order]
    for run in (each for each in index if isinstance(each, dict) and each.get("name") not in (None, *names)):
        if len(numbers := range(run["start"], run["stop"], run["step"])) == table.num_rows:
            names = [run["name"], *names]
            columns = [list(numbers), *columns]
    grid = _grid(
        ["" if str(name).startswith("__index_level_") else name for name in names], columns, "Parquet"
    )
    grid.categorical = {
        tidy(str(each["name"]))
        for each in of_pandas.get("columns", [])
        if each["pandas_type"] == "categorical"
    } | _dictionary_columns(about.metadata or {})
    return grid


def _dictionary_columns(metadata: Mapping[bytes, bytes]) -> set[str]:
    """Return the names of the columns that were written as categories, as R's factors are."""
    import pyarrow

    if b"ARROW:schema" not in metadata:
        return set()
    schema = pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(metadata[b"ARROW:schema"])))
    return {tidy(each.name) for each in schema if pyarrow.types.is_dictionary(each.type)}


def frame_grid(frame: Any) -> Grid:
    """Return the grid of a DataFrame. A named or non-integer index counts as the first column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for column in (frame.iloc[:, k] for k in range(frame.shape[1])):
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        columns.append(
            _as_cells(
                [None if gap else value for value, gap in pairs], str(column.dtype).lower() == "float32"
            )
        )
    grid = _grid(frame.columns, columns, "DataFrame")
    grid.categorical = {tidy(str(name)) for name, kind in frame.dtypes.items() if str(kind) == "category"}
    return grid


def mapping_grid(row: Mapping[str, object]) -> Grid:
    if any(isinstance(value, list | tuple | dict) or getattr(value, "ndim", 0) for value in row.values()):
        raise InputError(
            "A mapping gives one unit, with one value for each column. For more, use a pandas DataFrame."
        )
    return _grid(row, [[as_value(value)] for value in row.values()], "one unit")
