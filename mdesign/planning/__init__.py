"""Before the trial: its sample size, and the comparison of designs."""
