"""Tables whose columns have types, as grids: Stata, SPSS and SAS files, Parquet, and pandas DataFrames."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from mdesign.tables.formats.cells import tidy
from mdesign.tables.formats.grid import Cell, Dressed, Grid, as_single, as_value


def _grid(names: Iterable[object], columns: Sequence[Sequence[Cell]], form: str) -> Grid:
    rows: list[list[Cell]] = [[tidy(str(name)) for name in names], *map(list, zip(*columns, strict=True))]
    return Grid(rows, list(range(len(rows))), form, header_first=True)


def statistical_grid(data: bytes, extension: str, form: str, encoding: str | None) -> Grid:
    """Values that the file declares missing arrive empty."""
    import pyreadstat

    options = {"encoding": encoding} if encoding else {}
    values, about = getattr(pyreadstat, f"read_{extension}")(
        io.BytesIO(data), output_format="dict", **options
    )
    columns = []
    for name, column in values.items():
        single = about.readstat_variable_types.get(name) == "float"
        labels = {
            as_value(code): tidy(label) for code, label in about.variable_value_labels.get(name, {}).items()
        }
        plain = [as_single(each) if single and isinstance(each, float) else as_value(each) for each in column]
        columns.append(
            [Dressed(each, labels[each]) if labels.get(each) and each != "" else each for each in plain]
        )
    grid = _grid(values, columns, form)
    grid.descriptions = {
        tidy(name): tidy(label or "") for name, label in about.column_names_to_labels.items()
    }
    return grid


def parquet_grid(data: bytes) -> Grid:
    import pyarrow.parquet

    table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)).read(use_threads=False)
    # pandas stores an index as a last column; it is the first, and has no name unless the user gave one.
    index = [
        name
        for name in (table.schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(name, str)
    ]
    order = sorted(range(table.num_columns), key=lambda k: table.column_names[k] not in index)
    columns = [
        [(as_single if column.type == pyarrow.float32() else as_value)(each) for each in column.to_pylist()]
        for column in map(table.column, order)
    ]
    names = [table.column_names[k] for k in order]
    return _grid(["" if name.startswith("__index_level_") else name for name in names], columns, "Parquet")


def frame_grid(frame: Any) -> Grid:
    """A named or non-integer index counts as the first column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for column in (frame.iloc[:, k] for k in range(frame.shape[1])):
        convert = as_single if str(column.dtype).lower() == "float32" else as_value
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        columns.append(["" if gap else convert(value) for value, gap in pairs])
    return _grid(frame.columns, columns, "DataFrame")
