"""The spending functions of Lan and DeMets (1983), as gsDesign's sfLDOF and sfLDPocock have them."""

import math
from statistics import NormalDist

from mdesign.options.analysis import Spending


def alpha_spent(spending: Spending, information: float, alpha: float, is_two_sided: bool) -> float:
    """Return the chance of a false stop that may be used up by this share of the information."""
    if information >= 1:
        return alpha
    if spending == "pocock":
        return alpha * math.log(1 + (math.e - 1) * information)
    sides = 2 if is_two_sided else 1
    return sides * math.erfc(-NormalDist().inv_cdf(alpha / sides / 2) / math.sqrt(2 * information))
