"""The recipe adjusted-1: an average effect, allowing for any number of baseline columns."""
