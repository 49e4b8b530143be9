"""Which arm is the control: the first, unless --control names another."""

import re
from collections.abc import Sequence

from mdesign.doubt import Doubt
from mdesign.errors import listing, suggestion

_CONTROL = re.compile(
    r"(?i)(.*[\W_])?(control[eo]?s?|contr\u00f4le|controllo|ctrl|ctl|kontrolle?(gruppe)?|t[e\u00e9]moin|placebo|"
    r"pbo|sham|comparator|comparison|wait.?list|usual.?care|standard.?(of.)?care|soc|tau|untreated|"
    r"no.?(treatment|intervention))([\W_].*)?|none|standard|usual|reference"
)


def control_first(arms: Sequence[str], control: str | None) -> list[int]:
    """Return the arms' positions, with the control's moved to the front."""
    if control is None:
        return list(range(len(arms)))
    folded = [name.casefold() for name in arms]
    if (name := " ".join(control.split()).casefold()) not in folded:
        raise ValueError(
            f"--control names '{control}', which is no arm. {suggestion(control, arms)}".rstrip(".")
        )
    return sorted(range(len(arms)), key=lambda arm: folded[arm] != name)


def named_like_control(arms: Sequence[str]) -> list[str]:
    return [name for name in arms if _CONTROL.fullmatch(name)]


def doubt_about_control(arms: Sequence[str]) -> Doubt | None:
    """Return a warning if another arm is named like a control and the first is not, or else None."""
    named = named_like_control(arms)
    if not named or named[0] == arms[0]:
        return None
    return Doubt(
        "named-like-control",
        f"The arms are {listing(arms, 12)}, and the first counts as the control, though '{named[0]}' is "
        f'named like one. Say which it is, as in --control "{named[0]}".',
    )
