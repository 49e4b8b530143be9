"""The comparisons among several arms: which of them the size is for, and the level that it must reach.

`test` steps down, so a comparison's level rises once others are rejected. No size counts on that.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtri

from mdesign.analysis.inference.hypotheses import Hypothesis, hypotheses
from mdesign.planning.size.question import Question

DIRECTIONS = 2**16


def least_precise(arms: Sequence[str], ratio: Sequence[int], contrasts: Sequence[str]) -> list[Hypothesis]:
    """Return the comparisons that `test` would make, the least precise first."""
    return sorted(
        hypotheses(arms, None, contrasts), key=lambda each: -round(float(np.sum(each.weights**2 / ratio)), 12)
    )


def in_family(question: Question, family: Sequence[Hypothesis], alpha: float, pools: bool) -> Question:
    """Return the question about the first of these comparisons, where together they have this level."""
    first, *others = (each.weights for each in family)
    span = float(first[first > 0].sum())
    question = replace(
        question.scaled(1 / span),
        contrast=tuple((first / span).tolist()),
        span=span,
        beside=tuple(tuple(each.tolist()) for each in others),
        pools_variance=pools,
        alpha=alpha / len(family),
    )
    if not (pools and others):
        return question

    def excess(own: float) -> float:
        return dunnett_level(replace(question, alpha=own)) - alpha

    return replace(question, alpha=brentq(excess, question.alpha / 2, 1.5 * alpha, xtol=1e-15))


@lru_cache(maxsize=16)
def dunnett_level(question: Question) -> float:
    """Return the large-sample chance that any comparison reaches the question's level, if no arm differs.

    The contrasts are a normal vector's shadows. Its length has a known law, so only directions are sampled.
    """
    if not question.beside:
        return question.alpha
    contrasts = np.array([question.contrast, *question.beside]) / np.sqrt(question.ratio)
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    rank = int(np.linalg.matrix_rank(contrasts))
    contrasts = contrasts @ np.linalg.svd(contrasts)[2][:rank].T
    directions = np.random.default_rng(0).standard_normal((rank, DIRECTIONS))
    shadows = contrasts @ (directions / np.linalg.norm(directions, axis=0))
    reaches = np.array([shadows.max(axis=0), -shadows.min(axis=0)])
    if question.tail < question.alpha:
        reaches = reaches.max(axis=0)
    return float(np.mean(chdtrc(rank, np.square(ndtri(question.tail) / reaches.clip(1e-9)))))
