"""Models of an outcome on its baseline columns."""
