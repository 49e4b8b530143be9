"""The analyses of the textbook statistics, which have no versions."""
