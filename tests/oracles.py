"""Slow, obvious versions of what mdesign computes, written from the definitions alone."""

from fractions import Fraction
from itertools import product

import cvxpy as cp
import numpy as np
import pandas as pd


def frame(n, d=3, seed=0):
    """Simulated covariates, with ids that sort in row order."""
    values = np.random.default_rng(seed).standard_normal((n, d))
    return pd.DataFrame(values, index=pd.Index([f"u{k:03}" for k in range(n)], name="id")).add_prefix("x")


def whiten(values):
    centred = np.asarray(values, float) - np.mean(np.asarray(values, float), axis=0)
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.cov(centred.T)))
    return centred @ vectors / np.sqrt(eigenvalues)


def kernel_matrix(values, kernel="linear", ridge=0.0):
    z = whiten(values)
    n, d = z.shape
    raw = {
        "linear": z @ z.T,
        "polynomial": (1 + z @ z.T / d) ** 2,
        "gaussian": np.exp(-np.square(z[:, None] - z).sum(axis=2) / (2 * d)),
    }[kernel]
    centring = np.eye(n) - 1 / n
    gram = centring @ raw @ centring
    return gram + ridge * np.linalg.eigvalsh(gram)[-1] * np.eye(n)


def assignments(n, sizes=None, keep=lambda x: True):
    """Every 0/1 row with an allowed number of ones."""
    sizes = sizes or {n // 2, (n + 1) // 2}
    return np.array([x for x in product((0, 1), repeat=n) if sum(x) in sizes and keep(np.array(x))])


def contrasts(rows):
    treated = rows.sum(axis=1, keepdims=True)
    return rows / treated - (1 - rows) / (rows.shape[1] - treated)


def root(gram):
    eigenvalues, vectors = np.linalg.eigh(gram)
    keep = eigenvalues > 1e-12 * eigenvalues[-1]
    return vectors[:, keep] * np.sqrt(eigenvalues[keep])


def complete_moment(n, size):
    return (np.eye(n) - 1 / n) * n / (n - 1) / (size * (n - size))


def ratios(rows, probability, gram):
    """Worst case, average and unstructured."""
    n, c = rows.shape[1], contrasts(rows)
    own, complete = c.T @ (c * probability[:, None]), complete_moment(n, rows[0].sum())
    half = root(gram)
    first, second = (np.linalg.eigvalsh(half.T @ moment @ half) for moment in (own, complete))
    unstructured = np.linalg.eigvalsh(own)[-1] / np.linalg.eigvalsh(complete)[-1]
    return first[-1] / second[-1], first.sum() / second.sum(), unstructured


def optimum(rows, gram, cap, share=None, slack=None):
    """The least worst case over all these rows or, given a slack, the least average within it."""
    n, half = rows.shape[1], root(gram)
    if share is None:
        rows = rows[rows[:, 0] == 1]
    complete = np.linalg.eigvalsh(half.T @ complete_moment(n, rows[0].sum()) @ half)
    points = contrasts(rows) @ half / np.sqrt(complete[-1])
    v = cp.Variable(len(rows), nonneg=True)
    moment = points.T @ cp.diag(v) @ points
    worst = cp.lambda_max((moment + moment.T) / 2)
    rules = [cp.sum(v) == 1, v <= cap] + ([] if share is None else [v @ rows == share])
    least = cp.Problem(cp.Minimize(worst), rules).solve(cp.CLARABEL)
    if slack is None:
        return least
    program = cp.Problem(
        cp.Minimize(v @ np.square(points).sum(axis=1)), [*rules, worst <= least * (1 + slack)]
    )
    return program.solve(cp.CLARABEL) * complete[-1] / complete.sum()


def stored(design):
    """A design's 0/1 rows and its tickets."""
    table = design.to_frame()
    return table.iloc[:, 2:].to_numpy(int), table.iloc[:, 0].to_numpy()


def statistic(name, x, y):
    """In exact fractions; a t is given as its signed square."""
    if name == "rank":
        y = [
            sum(other < value for other in y) + Fraction(sum(other == value for other in y), 2) for value in y
        ]
    arms = [[Fraction(value) for value, arm in zip(y, x, strict=True) if arm == side] for side in (1, 0)]
    if not all(arms):
        return 0
    (m, k), means = map(len, arms), [sum(arm) / len(arm) for arm in arms]
    gap = means[0] - means[1]
    if name in ("mean-diff", "rank") or gap == 0:
        return gap
    first, second = (sum((value - mean) ** 2 for value in arm) for arm, mean in zip(arms, means, strict=True))
    variance = first / max(m * (m - 1), 1) + second / max(k * (k - 1), 1)
    if name == "t":
        variance = (first + second) / max(m + k - 2, 1) * Fraction(m + k, m * k)
    return gap * abs(gap) / variance if variance else gap * float("inf")


def p_value(rows, tickets, drawn, y, name="mean-diff", alternative="two-sided", null=0):
    y = [Fraction(value) - Fraction(null) * int(arm) for value, arm in zip(y, rows[drawn], strict=True)]
    side = {"two-sided": abs, "greater": lambda value: value, "less": lambda value: -value}[alternative]
    values = [side(statistic(name, row, y)) for row in rows]
    extreme = sum(int(held) for held, value in zip(tickets, values, strict=True) if value >= values[drawn])
    return Fraction(extreme, int(sum(tickets)))
