"""The recipe auto-1: a test whose scores are learned from the baseline columns."""
