"""A test of one contrast among several arms, whose other effects are constant but unknown.

Holding the other arms' units fixed would leave only a few assignments of a stored pool. So the p-value is
the largest over all their constant effects. Each assignment's contrast is studentized by its own residual, so
that the observed value ignores those effects.

Effects that the data rule out should not decide the result. So at each, a tenth of the level goes to a test
of the other effects themselves, and the two are joined by Bonferroni's rule. This is Berger and Boos's
device, at every level at once.
"""

import math

import numpy as np

from mdesign.inference.effect import Effect
from mdesign.inference.interval import Interval
from mdesign.inference.multiarm.arm_fits import TIE, Fits

SHARES = np.array([0.9, 0.1])
"""Of the level: for the contrast, and for the other effects."""
LINES = 10
FAR = 1e5
"""Residual standard deviations. An interval that reaches so far is unbounded."""


def _squared(level: np.ndarray, slope: np.ndarray) -> np.ndarray:
    return np.array([level * level, 2 * level * slope, slope * slope])


def _roots(powers: np.ndarray) -> list[np.ndarray]:
    constant, linear, square = powers
    half = -(linear + np.copysign(np.sqrt(linear * linear - 4 * square * constant), linear)) / 2
    return [half / square, constant / half]


def _cut(roots: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each assignment's roots in order, and a point before, between and after them."""
    ends = np.sort(np.nan_to_num(roots, nan=FAR**2).clip(-(FAR**2), FAR**2), axis=0)
    first, last = ends[:1], ends[-1:]
    return ends, np.vstack([first - 1 - np.abs(first), (ends[:-1] + ends[1:]) / 2, last + 1 + np.abs(last)])


class _Line:
    """The effects v + x * step. In powers of x: each assignment's contrast, and by how much its two
    statistics beat the observed ones.
    """

    def __init__(self, test: "_Test", gap: float, at: np.ndarray, step: np.ndarray) -> None:
        fits, v = test.fits, np.eye(len(step))[0] + gap * test.along + at
        self.fits, self.side = fits, 0 if test.two_sided else 1 if gap > 0 else -1
        bar, both = (gap / test.error) ** 2 / fits.squares[fits.drawn, 0, 0], np.array([v, step])
        forms = np.array([np.outer(v, v), 2 * np.outer(v, step), np.outer(step, step)])
        ties = TIE * np.trace(forms, axis1=1, axis2=2)[:, None]
        self.contrast = both @ test.contrasts.T
        residual = forms.reshape(3, -1) @ fits.squares.reshape(len(fits.tickets), -1).T
        self.excess = (self.side or 1) * (_squared(*self.contrast) - bar * residual) + fits.n * (
            1 + bar
        ) * ties
        others = _squared(*(both @ test.others.T).reshape(2, len(test.free), -1)).sum(axis=1)
        self.others = others - others[:, [fits.drawn]] + ties

    def _held(self, x: np.ndarray, of_others: bool) -> np.ndarray:
        constant, linear, square = self.others if of_others else self.excess
        extreme = constant + x * (linear + x * square) >= 0
        if self.side and not of_others:
            ahead = self.contrast[0] + x * self.contrast[1] >= 0
            extreme = extreme & ahead if self.side > 0 else extreme | ahead
        extreme[:, self.fits.drawn] = True
        return self.fits.tickets * extreme

    def _p_values(self, tickets: np.ndarray) -> np.ndarray:
        return np.minimum((tickets / SHARES).min(axis=-1) / self.fits.tickets.sum(), 1)

    def at_start(self) -> float:
        return float(
            self._p_values(np.array([self._held(np.zeros((1, 1)), each).sum() for each in (False, True)]))
        )

    def largest(self) -> tuple[float, float]:
        """The largest p-value and its x, exactly: an assignment changes sides only at its roots."""
        with np.errstate(all="ignore"):
            roots = (
                _roots(self.excess) + [-self.contrast[0] / self.contrast[1]] * abs(self.side),
                _roots(self.others),
            )
        start, places, changes = [], [], []
        for which, (ends, between) in enumerate(map(_cut, roots)):
            held = self._held(between, bool(which))
            steps = np.diff(held, axis=0)
            start.append(held[0].sum())
            places.append(ends[steps != 0])
            changes.append(steps[steps != 0][:, None] * (np.arange(2) == which))
        place, change = np.concatenate(places), np.vstack(changes)
        order = np.lexsort((-change.sum(axis=1), place))  # at one place, ranges open before they close
        p_values = self._p_values(np.cumsum(np.vstack([start, change[order]]), axis=0))
        best = int(p_values.argmax())
        low, high = np.concatenate([[-FAR], place[order], [FAR]])[best : best + 2].clip(-FAR, FAR)
        margin = min((high - low) / 2, 1 + min(abs(low), abs(high)))
        return float(p_values[best]), float(np.clip(0, low + margin, max(low + margin, high - margin)))


class _Test:
    """A gap is the estimate less the effect that is tested. `at` holds the errors of the other estimates."""

    def __init__(self, fits: Fits, weights: np.ndarray, two_sided: bool) -> None:
        self.fits, self.two_sided = fits, two_sided
        errors = np.sqrt(np.abs(fits.inverses @ weights @ weights))
        self.contrasts, self.error = weights @ fits.coefficients / errors[:, None], float(errors[fits.drawn])
        others = np.linalg.svd(np.array([weights, np.ones(len(weights))]))[2][2:]
        self.others = (others @ fits.coefficients).transpose(1, 0, 2).reshape(-1, len(weights))
        self.along, self.free = (weights - weights[0]) / (weights @ weights), others - others[:, :1]
        # Where the covariates explain nearly all, the p-value has a narrow peak at the true effects.
        self.likely_gap, self.likely = float(weights @ fits.errors), others @ fits.errors @ self.free

    def largest(self, gap: float, at: np.ndarray, enough: float = 1.0) -> tuple[float, np.ndarray]:
        """One free effect takes one line. More are searched, along their axes and then random lines."""
        free, most = self.free, 0.0
        mixes = np.random.default_rng(0).standard_normal(
            (max(2, LINES - len(free)) * (len(free) > 1), len(free))
        )
        for step in np.vstack([free, mixes @ free]):
            p_value, x = _Line(self, gap, at, step).largest()
            if p_value > most:
                most, at = p_value, at + x * step
            if most > enough:
                break
        return most, at

    def reach(self, side: int, alpha: float) -> float:
        """The furthest gap on this side that is not rejected, from just outside."""
        inside, at, beyond = 0.0, self.likely, 1e-6 if len(self.free) == 1 else 1e-3

        def accepts(gap: float) -> bool:
            return _Line(self, side * gap, at, 0 * at).at_start() > alpha

        if side * self.likely_gap > 0 and accepts(side * self.likely_gap):
            inside = side * self.likely_gap
        while True:
            outside = inside + self.error
            while accepts(outside):
                inside, outside = outside, 2 * outside
                if outside > FAR:
                    return math.inf
            while outside - inside > max(beyond * outside, 1e-9 * self.error):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if accepts(middle) else (inside, middle)
            inside = outside * (1 + beyond)
            p_value, at = self.largest(side * inside, at, alpha)
            if p_value <= alpha or inside > FAR:
                return inside if inside <= FAR else math.inf
            beyond *= 3


class Comparison(Effect):
    estimate: float

    def __init__(self, fits: Fits, weights: np.ndarray, alternative: str) -> None:
        self.sign, estimate = -1 if alternative == "less" else 1, float(weights @ fits.means)
        self.scale, self.estimate = fits.scale, estimate * (abs(estimate) > 1e-12 * fits.scale) + 0.0
        self.test = _Test(fits, self.sign * weights, alternative == "two-sided")
        self.is_exact = len(self.test.free) == 1

    def p_value(self, null: float) -> float:
        return self.test.largest(self.sign * (self.estimate - null) / self.scale, self.test.likely)[0]

    def interval(self, alpha: float) -> Interval:
        near, far = self.test.reach(1, alpha), self.test.reach(-1, alpha) if self.test.two_sided else math.inf
        low, high = sorted(self.estimate + self.sign * self.scale * reach for reach in (-near, far))
        return low, high
