"""Units that arrive later: the rule for arrivals, the histories, and the trial so far."""
