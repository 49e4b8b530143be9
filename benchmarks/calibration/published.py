"""The grid's results as docs/calibration.csv, and their summary in docs/calibration.md."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from calibration.figures import FALLS_SHORT, HOLDS, UNSETTLED, WARNS, Figures, verdict
from calibration.grid import RECOMMENDED, Cell
from calibration.supplements import Beside

PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"
TABLE = PAGE.with_suffix(".csv")
SIZE_TABLE = PAGE.with_name("calibration-size.csv")
MARK = "<!-- Written by `make calibration`, from here on. -->\n"
FAIR_COVERAGE = 0.935
VERDICTS = (HOLDS, WARNS, UNSETTLED, FALLS_SHORT)
Results = Mapping[Cell | Beside, Figures]
Row = dict[str, str]
NAMES = ("option", "outcome", "statistic", "measure", "design", "units", "adjust", "truth")
_FAULT_WORDS = {"greater": "one-sided size", "less": "one-sided size", "miss": "coverage"}


def named(key: Cell | Beside) -> Row:
    option, cell = key if isinstance(key, Beside) else ("", key)
    adjust = "score" if cell.adjusted else ""
    values = option, cell.type, *cell.analysis, cell.design, str(cell.units), adjust, cell.truth
    return dict(zip(NAMES, values, strict=True))


def measured(figures: Figures) -> Row:
    def share(*faults: str) -> float | None:
        return max((rate[0] for rate in map(figures.rate, faults) if rate), default=None)

    found = {
        "size": share("size"),
        "one-sided size": share("greater", "less"),
        "coverage": 1 - (share("miss") or 0),
        "bias": figures.bias and figures.bias[0],
        "wrong way": share("wrong way"),
        "disagreement": share("disagreement"),
        **{name: figures.powers.get(name) for name in ("power", "usual power", "usual coverage")},
        "warned": float(np.mean([bool(each.warnings) for each in figures.trials])),
    }
    return {
        "trials": str(len(figures.trials)),
        **{name: "" if value is None else f"{value:.3f}" for name, value in found.items()},
        "faults": "; ".join(dict.fromkeys(_FAULT_WORDS.get(each, each) for each in figures.faults())),
    }


def rows_of(results: Results) -> list[Row]:
    """A cell's peers are those of the same type of outcome, statistic and option."""
    kinds = {key: tuple(named(key).values())[:3] for key in results}
    return [
        named(key)
        | measured(figures)
        | {"verdict": verdict(figures, (results[other] for other in results if kinds[other] == kinds[key]))}
        for key, figures in results.items()
    ]


def published_rows(table: Path = TABLE) -> list[Row]:
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]) + "\n"


def _counted(rows: list[Row]) -> list[str]:
    counts = Counter(row["verdict"] for row in rows)
    return [str(counts[each]) for each in VERDICTS]


def _mean(rows: list[Row], name: str) -> str:
    return f"{np.mean([float(row[name]) for row in rows if row[name]]):.3f}"


def _grouped(rows: list[Row], name: str) -> Iterator[tuple[str, list[Row]]]:
    for value in dict.fromkeys(row[name] for row in rows):
        yield value, [row for row in rows if row[name] == value]


def _sections(rows: list[Row]) -> Iterator[str]:
    recommended = [row for row in rows if row["statistic"] == RECOMMENDED]
    summary = []
    for kind, own in _grouped([row for row in recommended if not row["option"]], "outcome"):
        fair = [row for row in own if row["power"] and float(row["usual coverage"]) > FAIR_COVERAGE]
        means = (_mean(own, name) for name in ("coverage", "disagreement"))
        powers = f"{_mean(fair, 'power')}, {_mean(fair, 'usual power')}" if fair else ""
        summary.append([kind, *_counted(own), *means, powers])
    for option, own in _grouped([row for row in recommended if row["option"]], "option"):
        summary.append([f"`--{option}`", *_counted(own), _mean(own, "coverage"), "", ""])
    header = [
        "outcome or option",
        *VERDICTS,
        "coverage",
        "disagreement",
        "power: ours, usual",
    ]
    yield "## The recommended analysis\n\n" + _table(header, summary)
    yield _shortfalls(recommended)
    others = [
        [f"`{statistic}`", *_counted(own), "; ".join(dict.fromkeys(_short_truths(own)))]
        for statistic, own in _grouped([row for row in rows if row not in recommended], "statistic")
    ]
    header = ["statistic", *VERDICTS, "truths under which it falls short"]
    yield "## The other statistics\n\n" + _table(header, others)


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(values), max(values))))


def _shortfall(rows: list[Row]) -> list[str]:
    """Of cells that share an outcome and a truth. A fault's range is over the cells that have it."""
    faults = defaultdict(list)
    for row in rows:
        for fault in row["faults"].split("; "):
            faults[fault].append(float(row[fault]))
    return [
        "; ".join(f"{row['design']}, {row['units']}" for row in rows),
        ", ".join(f"{fault} {_span(values, '.3f')}" for fault, values in faults.items()),
        _span([float(row["warned"]) for row in rows], ".0%"),
    ]


def _shortfalls(rows: list[Row]) -> str:
    alike = defaultdict(list)
    for row in rows:
        if row["verdict"] in (WARNS, FALLS_SHORT):
            option = f" `--{row['option']}`" if row["option"] else ""
            alike[row["outcome"] + option, row["truth"]].append(row)
    sizes = [float(row["size"]) for row in rows if row["verdict"] == UNSETTLED]
    unsettled = f"The unsettled cells have sizes of {_span(sizes, '.3f')}. " if sizes else ""
    return f"{unsettled}These cells warn or fall short.\n\n" + _table(
        ["outcome", "truth", "design, units", "fault", "warned"],
        [[*key, *_shortfall(own)] for key, own in alike.items()],
    )


def _short_truths(rows: list[Row]) -> Iterator[str]:
    return (row["truth"] for row in rows if row["verdict"] == FALLS_SHORT)


def _size_section(rows: list[Row]) -> str:
    gaps = [float(row["realized"]) - float(row["promised"]) for row in rows]
    short = [
        f"- `{row['question']}`\n  promised {row['promised']} and realized {row['realized']}.\n"
        for row in rows
        if row["verdict"] != HOLDS
    ]
    return (
        "## Promised and realized power\n\n"
        f"Of {len(rows)} questions to `size`, {len(rows) - len(short)} hold. "
        f"The realized power less the promised runs from {_span(gaps, '+.3f')}.\n"
        + ("What falls short is listed here.\n\n" + "".join(short) if short else "")
    )


def publish(rows: list[Row], size_rows: list[Row]) -> None:
    for table, own in ((TABLE, rows), (SIZE_TABLE, size_rows)):
        with table.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(own[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(own)
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(
        "\n".join([introduction + MARK, *_sections(rows), _size_section(size_rows)]), encoding="utf-8"
    )
