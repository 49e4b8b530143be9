"""What the adjusted analyses of all the types of outcome share."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.likelihoods import FIT_NOISE, Likelihood
from mdesign.analysis.numerics.working_model import Fitted, WorkingModel
from mdesign.analysis.recipes.adjusted_1.columns import adjusted_for, check_estimable, gap_notes, with_columns
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Shrunk
from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model.units import Column

VERY_FEW_EVENTS = 5
RARE = 0.2
"""Up to VERY_FEW_EVENTS, in no more than this share of the rows, are tested as whole events."""
CLUSTERS_FOR_EACH_SLOPE = 2


class AdjustedAnalysis(Analysis):
    """An adjusted analysis. Its case's baseline holds the adjusting columns: those named, or the design's."""

    def __init__(self, case: Case, statistic: type[Statistic]) -> None:
        case = with_columns(case)
        check_estimable(case)
        super().__init__(case, statistic)

    @property
    def adjusted_for(self) -> list[str]:
        return adjusted_for(self.case)

    @property
    def adjustment(self) -> str:
        return f"adjusted for {listing(self.adjusted_for, 12)}" if self.adjusted_for else ""

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        yield from gap_notes(self.case)
        if not self.adjusted_for:
            yield "The design has no baseline columns, so nothing is adjusted for. Name some with --adjust."


class ModelledAnalysis(AdjustedAnalysis):
    """The adjusted analysis of an outcome that is no number.

    Its model is fitted without the arms to test, and with them to estimate.
    """

    @abstractmethod
    def likelihood(self, case: Blinded) -> Likelihood:
        """Return the model of this case's rows, before any slope is fitted."""

    @property
    def slopes(self) -> Sequence[Column]:
        """Return the columns that get a slope."""
        return self.measured.baseline

    def level(self, case: Blinded) -> np.ndarray:
        """Return the model's intercept, as (rows, 1), or (rows, 0) if it has none."""
        return np.ones((len(case.measured.unit), 1))

    @cached_property
    def model_without_arms(self) -> WorkingModel:
        return WorkingModel(self.slopes, self.measured.unit, self.level(self.case))

    @cached_property
    def ridge(self) -> float:
        return self.model_without_arms.chosen_ridge(self.likelihood(self.case))

    @cached_property
    def fit_without_arms(self) -> Fitted:
        return self.model_without_arms.fit(self.likelihood(self.case), self.ridge)

    def response(self) -> Response:
        residuals = self.fit_without_arms.rows.residuals
        # A fit that has run off toward a risk or a rate of 0 leaves only its own rounding.
        residuals = np.where(np.abs(residuals) > 1e3 * FIT_NOISE, residuals, 0)
        response = self.case.residual_response(residuals)
        rare = self.rarer_rows
        if 0 < rare.sum() <= min(VERY_FEW_EVENTS, RARE * len(rare)):
            one_event = float((residuals * self.case.row_weights)[rare].mean())
            return replace(response, few_events=(int(rare.sum()), one_event) if one_event else None)
        return response

    @property
    def rarer_rows(self) -> np.ndarray:
        """Return, for each row, whether it has an event, which is any value but the commonest."""
        values, counts = np.unique(self.measured.values, return_counts=True)
        return np.asarray(self.measured.values != values[counts.argmax()])

    @property
    def shrunk(self) -> Shrunk | None:
        if not self.ridge or not np.ptp(self.measured.values):
            return None
        return Shrunk(self.model_without_arms.slopes, self.fit_without_arms.slopes_used)

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if self.shrunk:
            yield (
                f"'{self.measured.name}' has too few events or units to fit {self.shrunk.slopes:,} slope(s) "
                "freely, so they are shrunk toward 0, by an amount that is chosen without the arms. To "
                "adjust fully, name fewer columns in --adjust."
            )

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        holding = len(np.unique(self.measured.unit[self.rarer_rows]))
        if (
            self.case.has_clusters
            and 0 < holding < CLUSTERS_FOR_EACH_SLOPE * self.fit_without_arms.slopes_used
        ):
            yield Doubt(
                "events-in-few-clusters",
                f"The events of '{self.measured.name}' lie in only {holding} cluster(s), which the "
                "adjusting columns can single out. The adjusted estimate may then be far from anything "
                "that was seen. Report the unadjusted one beside it.",
                [self.measured.name],
            )


def with_arm(case: Case, weights: np.ndarray, columns: Sequence[Column], level: np.ndarray) -> WorkingModel:
    """Return the model of two arms' rows, in which the first coefficient compares them."""
    return WorkingModel(columns, case.measured.unit, np.column_stack([weights[case.row_arm] > 0, level]))
