"""Every assignment's regression on its arms, for any constant effects at once.

With the effects taken out, the outcomes are Z v: Z holds the residual and the observed arms, and v = (1, e)
for the estimates' errors e. An assignment's coefficients are then linear in v, and its sum of squares
quadratic.
"""

import numpy as np

from mdesign.inference.response import Response
from mdesign.inference.sums import arm_sums
from mdesign.model.distribution import Distribution
from mdesign.model.scores import leading_directions, standardized
from mdesign.work import pieces

TIE = 1e-9


class Fits:
    """Every assignment's regression of Z on its arms: with the adjustment for the contrast, and with the
    design's covariates too for the residual.
    """

    def __init__(
        self,
        distribution: Distribution,
        drawn: int,
        response: Response,
        adjust: np.ndarray,
        covariates: np.ndarray,
    ) -> None:
        self.tickets, self.drawn, arms = distribution.tickets, drawn, distribution.arms
        self.n, root = (
            int(response.present.sum()),
            np.sqrt(response.weights / response.weights.max())[:, None],
        )
        level = root / np.linalg.norm(root)
        adjusted = leading_directions(root * standardized(adjust), level, self.n)
        room = (self.n - arms - adjusted.shape[1]) // 2
        basis = np.hstack(
            [
                adjusted,
                leading_directions(root * standardized(covariates), np.hstack([level, adjusted]), room),
            ]
        )
        observed = root * (distribution.labels(drawn)[:, None] == np.arange(arms))
        columns, outcome = np.hstack([observed, adjusted]), root[:, 0] * response.values
        self.estimable = np.linalg.matrix_rank(columns, rtol=1e-7) == columns.shape[1] < self.n
        self.means = np.linalg.lstsq(columns, outcome)[0][:arms]
        rest = outcome - observed @ self.means
        self.scale = max(float(rest.std()), 1e-6 * float(outcome.std()), 1e3 * response.noise) or 1.0
        z = np.column_stack([rest / self.scale, observed[:, 1:]])
        self.inverses, self.coefficients, self.squares = (
            np.empty((len(self.tickets), arms, arms)) for _ in range(3)
        )
        for part in pieces(len(self.tickets), 4e6 / arms / (arms + basis.shape[1])):
            sums = arm_sums(distribution, root * np.hstack([root, z, basis]), part)
            self.inverses[part], _, self.coefficients[part] = self._fitted(sums, adjusted.T @ z)
            _, loads, coefficients = self._fitted(sums, basis.T @ z)
            self.squares[part] = (
                z.T @ z - (z.T @ basis) @ (basis.T @ z) - loads.transpose(0, 2, 1) @ coefficients
            )
        own = arm_sums(distribution, root * np.hstack([root, z, basis]), slice(drawn, drawn + 1))
        self.errors = -self._fitted(own, basis.T @ z)[2][0, :, 0]
        """Of the arms' means, as far as the covariates show them."""
        self.squares[:, 0, 0] = np.maximum(self.squares[:, 0, 0], 0) + TIE * self.n

    def _fitted(self, sums: np.ndarray, explained: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        arms = sums.shape[1]
        across = sums[:, :, 1 + arms : 1 + arms + len(explained)]
        # The sliver keeps an arm that is empty, or that the covariates mark out, from being a division by 0.
        inverse = np.linalg.inv(
            (sums[:, :, :1] + 1e-12 * self.n) * np.eye(arms) - across @ across.transpose(0, 2, 1)
        )
        loads = sums[:, :, 1 : 1 + arms] - across @ explained
        return inverse, loads, inverse @ loads
