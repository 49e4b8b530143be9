"""`--kernel auto`: the settings that go with the recommended kernel, wherever the user has set none."""

from collections.abc import Collection
from dataclasses import replace

from mdesign.options.design import Settings
from mdesign.options.limits import DENSE_UNITS, MAX_UNITS_NONLINEAR

AUTO_DEFAULTS = {"ridge": 0.3, "slack": 0.3, "spread": 0.02}
"""Chosen on real outcomes; see docs/benchmarks.md. The cap's default is in `Candidates.settle_cap`."""
SMALL_UNITS, SMALL_SPREAD = 60, 0.06
"""In a small trial, more spread lowers the worst case and costs no power. In a larger one it costs a little.
"""


def with_auto_defaults(settings: Settings, given: Collection[str]) -> Settings:
    """Return the settings with the defaults of `--kernel auto`, except those that the user has `given`."""
    if settings.kernel.type != "auto":
        return settings
    terms = settings.kernel.terms or []
    if "scale" in given:
        terms = [replace(term, scale=None) for term in terms]
    values = {key: value for key, value in AUTO_DEFAULTS.items() if key not in given}
    if settings.engine in ("enumerate", "scip"):
        values.pop("spread", None)  # whoever asks for a proof wants the least worst case itself
    return replace(settings, kernel=replace(settings.kernel, terms=terms), **values)  # type: ignore[arg-type]


def with_auto_sized(settings: Settings, n: int, is_default: bool = True) -> tuple[Settings, list[str]]:
    """Return the settings with those defaults fitted to n units, and a note of any change to the kernel.

    `is_default` is false if the user set the spread.
    """
    if settings.kernel.type != "auto":
        return settings, []
    if n <= SMALL_UNITS and is_default and settings.spread == AUTO_DEFAULTS["spread"]:
        return replace(settings, spread=SMALL_SPREAD), []
    if n <= DENSE_UNITS:
        return settings, []
    # Weights are equal at this size, so a ridge would change only the reported risk.
    settings = replace(settings, ridge=0.0) if settings.ridge == AUTO_DEFAULTS["ridge"] else settings
    linear = [term for term in settings.kernel.terms or [] if term.type == "linear"]
    if n <= MAX_UNITS_NONLINEAR or not linear:
        return settings, []
    note = f"Beyond {MAX_UNITS_NONLINEAR:,} units, auto is its linear term alone."
    return replace(settings, kernel=replace(settings.kernel, terms=linear), spread=0.0), [note]
