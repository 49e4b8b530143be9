# Figures that a release got WRONG, with their right values. The pins themselves never change.
# `python tests/released/pinned.py` prints the differences in this form, to which you add the reason:
#
# - reason: What was wrong, and the release that put it right.
#   figures:
#     1.3.0/equal y statistic=adjusted:
#       ci_low: 0.123
#       comparisons.0.ci_low: 0.123
