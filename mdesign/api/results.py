"""The objects that the library returns. Each offers the fields of its JSON file as attributes."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdesign.errors import InputError
from mdesign.report.baseline import baseline_rows
from mdesign.study.design import Study, read_study
from mdesign.study.draw import Draw

if TYPE_CHECKING:
    import pandas


class Result:
    def __init__(self, record: Mapping[str, Any]) -> None:
        self._record = dict(record)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._record:
            raise AttributeError(f"{type(self).__name__} has no field '{name}'")
        return copy.deepcopy(self._record[name])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._record]

    def __repr__(self) -> str:
        short = [f"{key}={value!r}" for key, value in self._record.items() if len(repr(value)) < 24]
        return f"{type(self).__name__}({', '.join(short[:10])})"

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return copy.deepcopy(self._record)


def _frame(*data: Any, **options: Any) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(*data, **options)


class Design(Result):
    """A distribution over assignments, with the fields of design.json. `folder` is None if it is unsaved."""

    n: int
    method: str
    engine: str
    max_prob: float
    support: int
    worst_case_ratio: float
    average_ratio: float
    unstructured_ratio: float
    lower_bound: float | None
    proven_optimal: bool
    fingerprint: str
    warnings: list[str]

    def __init__(self, study: Study, folder: Path | None) -> None:
        super().__init__(study.record)
        self._study, self.folder = study, folder and folder.absolute()

    @property
    def ids(self) -> tuple[str, ...]:
        return self._study.units.ids

    def to_frame(self) -> "pandas.DataFrame":
        """As distribution.csv: tickets, probability, and each unit's arm by number."""
        distribution = self._study.distribution
        frame = _frame(distribution.labels().view("int8"), columns=list(self.ids))
        frame.insert(0, "probability", distribution.tickets / distribution.total, allow_duplicates=True)
        frame.insert(0, "tickets", distribution.tickets, allow_duplicates=True)
        return frame


class Assignment(Result):
    """One draw, with the fields of assignment.json."""

    seed: str
    fingerprint: str
    already_drawn: bool

    def __init__(
        self,
        study: Study,
        draw: Draw,
        already_drawn: bool,
        restored: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__(
            {
                "sizes": {name: int((draw.arms == arm).sum()) for arm, name in enumerate(study.arms)},
                "wave": 1,
                **{key: value for key, value in draw.record.items() if key != "picks"},
                "wave_size": study.units.n - study.earlier_units,
                "in_waves": bool(study.earlier_units or study.record["config"].get("waves")),
                "already_drawn": already_drawn,
                "restored": list(restored),
                "warnings": list(warnings),
                "baseline": baseline_rows(study.units, draw.arms, study.arms),
            }
        )
        self._study, self._draw = study, draw

    @property
    def arms(self) -> dict[str, str]:
        """Each unit's arm, by id."""
        return {
            unit: self._study.arms[arm]
            for unit, arm in zip(self._study.units.ids, self._draw.arms.tolist(), strict=True)
        }

    def to_frame(self) -> "pandas.DataFrame":
        """As assignment.csv."""
        return _frame(list(self.arms.items()), columns=["id", "arm"])


class Wave(Result):
    """A wave that waits for its draw, with the fields of its record."""

    wave: int
    n: int
    fingerprint: str
    guess_rate: float
    worst_case_ratio: float
    average_ratio: float
    warnings: list[str]


class Analysis(Result):
    """A randomization test, with the fields of test.json. With several outcomes, these are the first's."""

    p_value: float
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    statistic: str
    alternative: str
    exact: bool
    familywise_p_value: float
    outcomes: list[dict[str, Any]]
    comparisons: list[dict[str, Any]]


class Comparison(Result):
    """Designs side by side."""

    designs: list[dict[str, Any]]
    tradeoff: list[dict[str, Any]]

    def to_frame(self) -> "pandas.DataFrame":
        """As compare.csv."""
        return _frame(self.designs)


def load(folder: str | Path) -> Design:
    """Open a study folder, checking its hashes."""
    return Design(read_study(Path(folder)), Path(folder))


def opened(design: Design | str | Path) -> tuple[Study, Path | None]:
    """A stored design is read afresh, since its folder is the authority."""
    if not isinstance(design, Design):
        return read_study(Path(design)), Path(design)
    study = read_study(design.folder) if design.folder else design._study
    if study.fingerprint != design.fingerprint:
        raise InputError(f"{design.folder} now holds another design. Open it with mdesign.load.")
    return study, design.folder
