"""The tables of a comparison of designs."""

from collections.abc import Mapping, Sequence

from mdesign.report.tables import Record, TextTable
from mdesign.text import figure

_RATIOS = {"worst_case_ratio": "worst case", "average_ratio": "average", "unstructured_ratio": "unstructured"}
OTHER_KERNELS = ("linear", "polynomial", "gaussian")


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


def _stratified(rows: Sequence[Record], key: str) -> list[Record]:
    return [{**row, key: "complete (stratified)"} if row[key] == "complete" else row for row in rows]


def comparison_tables(record: Record) -> list[TextTable]:
    rows, guessing = record["designs"], record["guessing"]
    reference = "complete randomization"
    if any("strata" in column["role"].split(", ") for column in record["read"]["columns"]):
        # Every method keeps the strata, but the ratios are to a draw that ignores them.
        rows, guessing = _stratified(rows, "method"), _stratified(guessing, "rule")
        reference = f"unstratified {reference}"
    risk = {"method": "method", **_RATIOS, "min_p_value": "least p", "seconds": "seconds"}
    risk |= {"guess_rate": "guessed"} if rows[0]["guess_rate"] else {}
    power = {
        "method": "method",
        "size": "size % (se)",
        "power": "power % (se)",
        "adjusted_power": "power with --adjust",
        "variance_ratio": "variance",
        "adjusted_variance_ratio": "variance with --adjust",
    }
    other = {
        "method": "method",
        **{f"other_{key}": name.removesuffix(" (se)") for key, name in list(power.items())[2:]},
    }
    kernels = {"method": "method", **{f"worst_case_{kernel}": kernel for kernel in OTHER_KERNELS}}
    curve = {"max_prob": "cap", **_RATIOS, "power": "power % (se)"}
    tables = [
        _table(
            f"Risk ({reference} = 1)",
            risk,
            rows,
            "Variance that covariate imbalance adds to the estimate: in the worst case, on average, and at "
            "most if the covariates predict nothing (unstructured). Least p is the smallest p-value that "
            "every draw can reach.",
        ),
        _table(
            "Simulated size and power (--adjust is linear adjustment for the covariates)",
            power,
            rows,
            f"{record['outcome_model']} Size is the rate of false alarms. With --adjust, the same design is "
            "analysed with linear adjustment for the covariates, which is not --statistic adjusted. Variance "
            f"is that of the estimate, noise included, over {reference}'s with no adjustment.",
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
            guessing,
            "How often someone who knew the past would name a unit's arm, and the average risk. Lower is "
            "better in both.",
        ),
    ]
    return [table for table in tables if table.rows]
