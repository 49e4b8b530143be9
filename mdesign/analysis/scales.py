"""Two arms' means or risks as one effect, and back."""

import math


def _level(mean: float, scale: str) -> float:
    if scale != "odds-ratio":
        return mean
    return mean / (1 - mean) if mean < 1 else math.inf


def on_scale(control: float, treated: float, scale: str) -> float:
    """A ratio may be infinite, or NaN."""
    if scale == "difference":
        return treated - control
    below, above = _level(control, scale), _level(treated, scale)
    return above / below if below else math.inf * above


def moved(effect: float, mean: float, change: float, scale: str) -> float:
    """What an effect becomes if the treated arm's mean changes by this much."""
    step = on_scale(mean, mean + change, scale)
    return effect + step if scale == "difference" else effect * step


def change_needed(effect: float, target: float, mean: float, scale: str) -> float:
    """The change in the treated arm's mean that moves an effect to the target."""
    if scale == "difference":
        return target - effect
    level = _level(mean, scale) * target / effect
    return (level / (1 + level) if scale == "odds-ratio" else level) - mean
