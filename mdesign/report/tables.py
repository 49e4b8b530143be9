"""Results as rows of text, for the terminal, the pages and a paper's documents alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mdesign.text import figure

Record = Mapping[str, Any]
WIDEST_CELL = 44
PAGE_LETTERS = 130
WIDE_PAGE_LETTERS = 108
"""As many as fit where a reader lacks the font, and gets a wider one."""
LONGEST_WORD = 14


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    explanation: str = ""
    """Its footnotes, one to a line."""
    figures: bool = True
    """Whether all columns but the first are set to the right."""
    indented: Sequence[int] = ()
    """The rows that belong under the one above."""
    records: Sequence[Record] = ()
    """The figures behind it, unrounded and under fixed names."""
    trial: str | None = None
    """The title of its trial, which heads a document of such tables."""

    def stays_with_next(self, row: int) -> bool:
        """Say whether no page may end after this row. A row that is held past a page's end is lost."""
        is_heading = row not in self.indented and row + 1 in self.indented
        return is_heading or row in (0, len(self.rows) - 1)

    def column_shares(self) -> list[float]:
        """Return each column's share of a page's width, by how much it holds.

        A heading may break between words.
        """
        widths = [
            min(
                max(max(map(len, heading.split()), default=0), len(heading) / 2, *map(len, cells)),
                WIDEST_CELL,
            )
            + 4
            for heading, *cells in zip(self.header, *self.rows, strict=True)
        ]
        least = self.least_shares()
        if sum(least) >= 1:
            return [each / sum(least) for each in least]
        wanted = [width / max(sum(widths), PAGE_LETTERS) for width in widths]
        extra = [max(own - floor, 0) for own, floor in zip(wanted, least, strict=True)]
        granted = min((1 - sum(least)) / (sum(extra) or 1), 1)
        return [floor + granted * more for floor, more in zip(least, extra, strict=True)]

    def least_shares(self) -> list[float]:
        """Return the share of a page that each column needs, in a wide font, if no number is to break."""
        longest = [
            max((len(word) for cell in cells for word in cell.split()), default=0)
            for cells in zip(self.header, *self.rows, strict=True)
        ]
        return [(min(letters, LONGEST_WORD) + 2) / WIDE_PAGE_LETTERS for letters in longest]


def _table(title: str, columns: Mapping[str, str], records: Sequence[Record], explanation: str) -> TextTable:
    def cell(record: Record, key: str) -> str:
        if record.get(f"{key}_se") is not None:
            return f"{100 * record[key]:.1f} ({100 * record[f'{key}_se']:.1f})"
        if key.endswith("power") and record[key] is not None:
            return f"{100 * record[key]:.1f}"
        return f"{record[key]:.1f}" if key == "seconds" and record[key] is not None else figure(record[key])

    return TextTable(
        title,
        list(columns.values()),
        [[cell(record, key) for key in columns] for record in records],
        explanation,
    )


_RATIOS = {"worst_case_ratio": "worst case", "average_ratio": "average", "unstructured_ratio": "unstructured"}
OTHER_KERNELS = ("linear", "polynomial", "gaussian")


def comparison_tables(record: Record) -> list[TextTable]:
    rows = record["designs"]
    risk = {"method": "method", **_RATIOS, "min_p_value": "least p", "seconds": "seconds"}
    risk |= {"guess_rate": "guessed"} if rows[0]["guess_rate"] else {}
    power = {
        "method": "method",
        "size": "size % (se)",
        "power": "power % (se)",
        "adjusted_power": "adjusted",
        "variance_ratio": "variance",
        "adjusted_variance_ratio": "adjusted",
    }
    other = {
        "method": "method",
        **{f"other_{key}": name.removesuffix(" (se)") for key, name in list(power.items())[2:]},
    }
    kernels = {"method": "method", **{f"worst_case_{kernel}": kernel for kernel in OTHER_KERNELS}}
    curve = {"max_prob": "cap", **_RATIOS, "power": "power % (se)"}
    tables = [
        _table(
            "Risk (complete randomization = 1)",
            risk,
            rows,
            "Variance that covariate imbalance adds to the estimate: in the worst case, on average, and at "
            "most if the covariates predict nothing (unstructured). Least p is the smallest p-value that "
            "every draw can reach.",
        ),
        _table(
            "Simulated size and power",
            power,
            rows,
            f"{record['outcome_model']} Size is the rate of false alarms. Adjusted is the same design, "
            "analysed with linear adjustment for the covariates. Variance is that of the estimate, noise "
            "included, over complete randomization's with no adjustment.",
        ),
        _table(
            "Power on outcomes of mixed shapes",
            other,
            rows if record["other_outcome_model"] else [],
            record["other_outcome_model"],
        ),
        _table(
            "Power with --statistic adjusted",
            {"method": "method", "recommended_power": "power % (se)", "learned_power": "auto's shift % (se)"},
            [row for row in rows if row["recommended_power"] is not None],
            "Every design with the recommended analysis, on the outcomes of the table above, in fewer "
            "trials. The last column is --statistic auto, which tests a shift and not the average effect.",
        ),
        _table(
            "Worst case if the true kernel is another",
            kernels,
            rows,
            "The same designs, judged as if outcomes followed each of these kernels, with no ridge.",
        ),
        _table(
            "Cap against risk and power (minimax)",
            curve,
            record["tradeoff"],
            "The minimax design at several caps, each with less search effort than above.",
        ),
        _table(
            "Balance against guessing",
            {"rule": "rule", "setting": "setting", "guess_rate": "guessed", "average_ratio": "average"},
            record["guessing"],
            "How often someone who knew the past would name a unit's arm, and the average risk. Lower is "
            "better in both.",
        ),
    ]
    return [table for table in tables if table.rows]
