"""The objects that the library returns. Each offers the fields of its JSON file as attributes."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdesign.api import fields
from mdesign.doubt import Doubt, with_kinds
from mdesign.errors import InputError
from mdesign.study.amendments import amended, id_warnings
from mdesign.study.baseline import baseline_rows
from mdesign.study.design import Study, check_is_study, read_study
from mdesign.study.doubts import as_published
from mdesign.study.draw import Draw
from mdesign.study.folder import locked
from mdesign.study.records import Amendment
from mdesign.study.rival_draws import refuse_rival_draws
from mdesign.study.whole_state import read_whole

if TYPE_CHECKING:
    import pandas

    from mdesign.analysis.results import AnalysisResult


class Result:
    def __init__(self, record: Mapping[str, Any]) -> None:
        self._record = with_kinds(record)
        vars(self).update(self.to_dict())

    def __repr__(self) -> str:
        short = [f"{key}={value!r}" for key, value in self._record.items() if len(repr(value)) < 24]
        return f"{type(self).__name__}({', '.join(short[:10])})"

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of what the command prints with --json."""
        return copy.deepcopy(self._record)


def _frame(*data: Any, **options: Any) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(*data, **options)


class Design(Result, fields.DesignFields):
    """A distribution over assignments, with the fields of design.json. `folder` is None if it is unsaved."""

    def __init__(self, study: Study, folder: Path | None) -> None:
        super().__init__(as_published(study.record))
        self._study = study
        self.folder = folder and folder.absolute()

    @property
    def ids(self) -> tuple[str, ...]:
        return self._study.units.ids

    def to_frame(self) -> "pandas.DataFrame":
        """Return the table of distribution.csv: tickets, probability, and each unit's arm by number."""
        distribution = self._study.distribution
        frame = _frame(distribution.labels().view("int8"), columns=list(self.ids))
        frame.insert(0, "probability", distribution.tickets / distribution.total, allow_duplicates=True)
        frame.insert(0, "tickets", distribution.tickets, allow_duplicates=True)
        return frame


class Assignment(Result, fields.DrawFields):
    """One draw, with the fields of assignment.json."""

    wave_size: int
    in_waves: bool
    already_drawn: bool
    restored: list[str]
    warnings: list[str]
    warning_kinds: list[str]
    baseline: list[dict[str, Any]]

    def __init__(
        self,
        study: Study,
        draw: Draw,
        already_drawn: bool,
        restored: Sequence[str] = (),
        warnings: Sequence[Doubt] = (),
    ) -> None:
        super().__init__(
            {
                "sizes": {name: int((draw.arms == arm).sum()) for arm, name in enumerate(study.arms)},
                "wave": 1,
                **{
                    key: value
                    for key, value in draw.record.items()
                    if key not in ("picks", "standing_sha256")
                },
                "wave_size": study.units.n - study.earlier_units,
                "in_waves": bool(study.earlier_units or study.record["config"].get("waves")),
                "already_drawn": already_drawn,
                "restored": list(restored),
                "warnings": list(warnings),
                "baseline": baseline_rows(study.units, draw.arms, study.arms),
            }
        )
        self._study = study
        self._draw = draw
        self._doubts = warnings

    def _corrected(self, amendments: Sequence[Amendment]) -> "Assignment":
        """Return the same draw, under the ids as they have been corrected."""
        randomized = self._study.units
        units = replace(randomized, ids=amended(randomized, amendments).ids)
        if not (warnings := id_warnings(randomized, units)):
            return self
        study = replace(self._study, units=units)
        return Assignment(study, self._draw, self.already_drawn, self.restored, [*self._doubts, *warnings])

    @property
    def arms(self) -> dict[str, str]:
        """Return each unit's arm, by id."""
        return {
            unit: self._study.arms[arm]
            for unit, arm in zip(self._study.units.ids, self._draw.arms.tolist(), strict=True)
        }

    def to_frame(self) -> "pandas.DataFrame":
        """Return the table of assignment.csv: each unit's id and arm."""
        return _frame(list(self.arms.items()), columns=["id", "arm"])


class Wave(Result, fields.WaveFields):
    """A wave that waits for its draw, with the fields of its record."""


class Enrolment(Result, fields.EnrolmentFields):
    """The arms of the units that were named, and nothing of any other."""


class Analysis(Result, fields.AnalysisFields):
    """A randomization test, with the fields of test.json. With several outcomes, these are the first's."""

    def __init__(self, record: Mapping[str, Any], results: Sequence["AnalysisResult"] = ()) -> None:
        super().__init__(record)
        self._results = tuple(results)

    def to_frame(self) -> "pandas.DataFrame":
        """Return the results table's figures, unrounded, with a row for each comparison of each outcome."""
        from mdesign.report.paper.results import results_table

        return _frame([record for each in self._results for record in results_table(each).records])


class Size(Result, fields.SizeFields):
    """A sample size, with the fields of size.json."""


class Comparison(Result, fields.ComparisonFields):
    """Designs side by side."""

    def to_frame(self) -> "pandas.DataFrame":
        """Return the table of compare.csv, with a row for each design."""
        return _frame(self.designs)


def load(folder: str | Path) -> Design:
    """Open a study folder, and return its design once its hashes are checked.

    Args:
        folder: The path of a folder that `design` wrote.

    Returns:
        The stored `Design`.

    Example:
        >>> study = mdesign.design("states50.csv", "stored", method="complete", effort=0.05)
        >>> mdesign.load("stored").fingerprint == study.fingerprint
        True
    """
    return Design(read_whole(Path(folder), lambda: read_study(Path(folder))), Path(folder))


def folder_of(design: Design | str | Path) -> Path | None:
    return design.folder if isinstance(design, Design) else Path(design)


def opened(design: Design | str | Path) -> tuple[Study, Path | None]:
    """Return the study and any folder. A stored design is read afresh, since its folder is the authority."""
    if not isinstance(design, Design):
        return read_study(Path(design)), Path(design)
    study = read_study(design.folder) if design.folder else design._study
    if study.fingerprint != design.fingerprint:
        raise InputError(f"{design.folder} now holds another design. Open it with mdesign.load.")
    return study, design.folder


@contextmanager
def opened_under_lock(
    design: Design | str | Path, seconds: float | None = None
) -> Iterator[tuple[Study, Path]]:
    """Yield the study and its folder while holding the lock, so that callers at the same time queue."""
    folder = folder_of(design)
    if folder is None:
        raise InputError("A trial that grows needs a folder. Give mdesign.design one as its second argument.")
    check_is_study(folder)
    with locked(folder, seconds):
        refuse_rival_draws(folder)
        yield opened(design)[0], folder
