"""The Gram-Schmidt walk design of Harshaw, Sävje, Spielman and Zhang (2024)."""

import math

import numpy as np

from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.engines.compiled import below, compiled, uniform
from mdesign.optimizer.methods.method import KERNEL_OPTIONS, Method, even_arms_only, kernel_balance
from mdesign.optimizer.methods.uniform import collect, pool_size
from mdesign.work import Work, pieces

MAX_DIRECTIONS = 32
MAX_WALK_UNITS = 5_000
WALK_WORK = 4e10
"""Multiplications that a default pool of walks may take: some ten seconds."""
LEAST_MATCHED = 1e-3


@compiled
def _times(symmetric: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    for i in range(len(vector)):
        result[i] = 0.0
    for k in range(len(vector)):
        weight = vector[k]
        for i in range(len(vector)):
            result[i] += weight * symmetric[k, i]


@compiled
def _walks(vectors: np.ndarray, full: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return the signs at which a walk from each seed ends, (seeds, n).

    Each step moves along the u with u[pivot] = 1 that minimizes |u|^2 + |V'u|^2 on the live units. That is
    u = -V (diag(penalty) + V'V)^-1 v_pivot. A column of V with penalty 0 must balance exactly. `full` is that
    inverse over all the units. A step costs O(n d + d^2).
    """
    n, d = vectors.shape
    signs = np.empty((len(seeds), n), dtype=np.int8)
    solution = np.empty(d)
    move = np.empty(n)
    for draw in range(len(seeds)):
        state = seeds[draw : draw + 1].copy()
        # The first `alive` slots are live, and the pivot is the last of them.
        unit = np.arange(n)
        live = vectors.T.copy()
        position = np.zeros(n)
        inverse = full.copy()
        alive = n
        pivot = -1
        while alive:
            if pivot < 0:
                _swap(unit, live, position, below(state, alive), alive - 1)
                pivot = unit[alive - 1]
                _downdate(inverse, vectors[pivot], solution)
            move[: alive - 1] = 0.0
            move[alive - 1] = 1.0
            if alive > 1:
                _times(inverse, vectors[pivot], solution)
                for k in range(d):
                    weight = solution[k]
                    for i in range(alive - 1):
                        move[i] -= weight * live[k, i]
            forward = backward = 0.0  # one over the longest step in each direction
            for i in range(alive):
                up = move[i] / (1 - position[i])
                down = move[i] / (1 + position[i])
                forward = max(forward, up, -down)
                backward = max(backward, down, -up)
            step = 1 / forward if uniform(state) * (forward + backward) < forward else -1 / backward
            for i in range(alive - 1, -1, -1):
                position[i] += step * move[i]
                if abs(position[i]) < 1 - 1e-9:
                    continue
                signs[draw, unit[i]] = 1 if position[i] > 0 else -1
                if unit[i] == pivot:
                    pivot = -1
                else:
                    _downdate(inverse, vectors[unit[i]], solution)
                    if pivot >= 0:
                        _swap(unit, live, position, i, alive - 2)
                    _swap(unit, live, position, alive - 2 if pivot >= 0 else i, alive - 1)
                alive -= 1
    return signs


@compiled
def _swap(unit: np.ndarray, live: np.ndarray, position: np.ndarray, i: int, j: int) -> None:
    unit[i], unit[j] = unit[j], unit[i]
    position[i], position[j] = position[j], position[i]
    for k in range(len(live)):
        live[k, i], live[k, j] = live[k, j], live[k, i]


@compiled
def _downdate(inverse: np.ndarray, vector: np.ndarray, image: np.ndarray) -> None:
    """Take one unit's vector out of `inverse`, in place, by the formula of Sherman and Morrison (1950).

    Taking out the last unit leaves no inverse, and nothing then needs one.
    """
    _times(inverse, vector, image)
    rest = 1.0
    for i in range(len(vector)):
        rest -= vector[i] * image[i]
    for i in range(len(vector)):
        weight = image[i] / rest
        for j in range(len(vector)):
            inverse[i, j] += weight * image[j]


def walk(covariates: np.ndarray, robustness: float, even_arms: bool, count: int, work: Work) -> np.ndarray:
    """Return `count` packed draws of the walk.

    With free arm sizes, Cov(W) <= (phi I + (1 - phi) X X' / max|x_i|^2)^-1, where phi is the robustness.
    """
    n, d = covariates.shape
    longest = np.linalg.norm(covariates, axis=1).max() or 1.0
    vectors = np.hstack([covariates * np.sqrt(1 / robustness - 1) / longest, np.ones((n, int(even_arms)))])
    full = np.linalg.inv(np.diag(np.pad(np.ones(d), (0, int(even_arms)))) + vectors.T @ vectors)
    vectors = np.ascontiguousarray(vectors)
    seeds = work.seeds(count)
    parts = pieces(count, min(500, 1e8 / (n * n * (d + 10))))
    return np.vstack(work.tracked(lambda part: bits.pack(_walks(vectors, full, seeds[part])), parts))


def _refusal(problem: Problem) -> str | None:
    if len(problem.space.stratum_sizes) > 1:
        return (
            "The Gram-Schmidt walk cannot keep strata. Give those columns as covariates, or use "
            "--method minimax."
        )
    if problem.units.n > MAX_WALK_UNITS:
        return (
            f"The Gram-Schmidt walk serves up to {MAX_WALK_UNITS:,} units, and there are "
            f"{problem.units.n:,}. Use --method minimax."
        )
    return even_arms_only(problem)


def _affordable(covariates: np.ndarray) -> float:
    n, d = covariates.shape
    return WALK_WORK / (n * n * (d + 10) + 3 * n * d**2)


def gsw(problem: Problem, work: Work) -> Solution:
    allowed = problem.allowed
    covariates = problem.gram.factor[:, :MAX_DIRECTIONS]
    d = covariates.shape[1]
    affordable = _affordable(covariates)
    count = pool_size(problem, affordable)

    def draw(size: int) -> np.ndarray:
        rows = walk(covariates, problem.settings.robustness, True, size, work)
        return rows[np.isin(bits.sizes(rows), allowed.arm_sizes)]

    rows = collect(draw, count, -(-count // 10), max(10 * affordable, 2 * count), problem, work)
    is_cut = d < problem.gram.factor.shape[1]
    notes = (f"The walk balances the kernel's {d} leading directions.",) if is_cut else ()
    return Solution(Distribution.of(allowed.n, rows, None, True), "sample", sampled=True, notes=notes)


def matched_robustness(problem: Problem, unstructured: float, work: Work) -> tuple[float, bool]:
    """Return the robustness at which the walk has this unstructured ratio, and whether it can reach it."""
    covariates = problem.gram.factor[:, :MAX_DIRECTIONS]
    n = problem.units.n
    count = int(np.clip(_affordable(covariates) / 10, 200, 2_000))

    def ratio(robustness: float) -> float:
        """Return an estimate of the walk's unstructured ratio.

        A sample's largest eigenvalue runs high, and its direction runs low on another, so this is the
        geometric mean of the two.
        """
        first, second = np.array_split(
            bits.signs(walk(covariates, robustness, True, count, work), n) * 1.0, 2
        )
        _, singular, axes = np.linalg.svd(first, full_matrices=False)
        return float(np.sqrt(singular[0] ** 2 / len(first) * np.square(second @ axes[0]).mean()))

    low = LEAST_MATCHED
    high = 1.0
    if ratio(low) < unstructured:
        return low, False
    for _ in range(5):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if ratio(middle) > unstructured else (low, middle)
    return float(f"{math.sqrt(low * high):.2g}"), True


def _balance(problem: Problem, _: Solution) -> str | None:
    robustness = problem.settings.robustness
    return kernel_balance(problem, f"robustness {robustness:g}") if robustness < 1 else None


METHOD = Method(
    "gsw",
    gsw,
    "the Gram-Schmidt walk design (Harshaw, S\u00e4vje, Spielman and Zhang)",
    KERNEL_OPTIONS | {"robustness", "draws"},
    _balance,
    _refusal,
)
