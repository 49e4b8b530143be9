"""The effect of one arm against another: its estimate, standard error, tests and interval."""
