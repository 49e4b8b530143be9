"""Tests, intervals and variances over a stored design, for any recipe."""
