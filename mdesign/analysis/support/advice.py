"""Advice that can be followed: it names only what the table of support allows."""

from dataclasses import replace
from typing import Any

from mdesign.analysis.support.request import Request
from mdesign.analysis.support.table import refusal
from mdesign.options.analysis import Statistic


def _allows(request: Request, **options: Any) -> bool:
    """Say whether the request could be carried out with these options in place of its own."""
    has_function = request.has_function and "statistic" not in options
    return not refusal(replace(request, plan=replace(request.plan, **options), has_function=has_function))


def adjusted_or(request: Request, *others: Statistic) -> str:
    """Return the flags for `adjusted`, which serves every outcome, and for those others that serve."""
    flags = [f"--statistic {name}" for name in ("adjusted", *others) if _allows(request, statistic=name)]
    return " or ".join(flags) or "--statistic adjusted with --adjust-model linear"


def weights_by_size(request: Request) -> str:
    """Return the flags that weigh clusters by their size, or an empty text if none would serve."""
    if _allows(request, weights="size"):
        return "--weights size"
    serves = _allows(request, weights="size", statistic="adjusted")
    return "--weights size with --statistic adjusted" if serves else ""
