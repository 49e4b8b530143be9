"""What was read, in words and as a table."""

from mdesign.errors import listing
from mdesign.options.columns import date_of
from mdesign.report.tables import TextTable
from mdesign.tables.account import Account, ColumnSummary, LeftOut
from mdesign.text import figure, printable

MAX_ROWS = 40


def reading_sentence(account: Account, names_rows: bool = True) -> str:
    """A row's number can be its patient's id, so a page that is passed around names none."""

    def rows(each: LeftOut) -> str:
        more = ", ..." if each["count"] > 5 else ""
        return f": row{'s' if each['count'] > 1 else ''} {listing(each['rows'][:5])}{more}"

    left_out = [
        f"{each['count']:,} left out ({each['reason']}{rows(each) if names_rows else ''})"
        for each in account["left_out"]
    ]
    ids = (
        f"column '{account['id_column']}'"
        if account["id_column"]
        else "row numbers, as no id column was found"
    )
    joined = f", joined to {account['joined_to']}" if account["joined_to"] else ""
    used = "; ".join([f"{account['rows_used']:,} of {account['rows']:,} rows used", *left_out])
    return f"{account['file']} ({account['format']}): {used}. The ids are {ids}{joined}."


def _values(column: ColumnSummary) -> str:
    low = column["min"]
    high = column["max"]
    levels = column["levels"]
    if levels is not None:
        more = f" and {column['distinct'] - 6:,} more" if column["distinct"] > 6 else ""
        return ", ".join([f"{level[:30]} ({count:,})" for level, count in levels.items()][:6]) + more
    if low is None or high is None:
        return "-"
    if column["type"] == "date":
        return f"{date_of(low)} to {date_of(high)}"
    if low == high:
        return f"{low:,.10g}"
    if all(len(f"{end:.10g}") < 9 for end in (low, high)):
        return f"{low:,.10g} to {high:,.10g}"
    return f"{figure(low, 4)} to {figure(high, 4)}"


def reading_table(account: Account) -> TextTable:
    def row(column: ColumnSummary) -> list[str]:
        role = column["role"] + (
            f", from {column['source']}" if column["role"] in ("adjust", "subgroups", "weights") else ""
        )
        kind = column["type"] + (f", {column['unit']}" if column["unit"] else "")
        gaps = f"; {column['missing']:,} missing" if column["missing"] else ""
        return [printable(text) for text in (column["name"], role, kind, _values(column) + gaps)]

    columns = account["columns"]
    rows = [row(column) for column in columns[:MAX_ROWS]]
    if len(columns) > MAX_ROWS:
        rows.append([f"and {len(columns) - MAX_ROWS:,} more", "", "", ""])
    return TextTable("Columns read", ["column", "use", "read as", "values"], rows, figures=False)
