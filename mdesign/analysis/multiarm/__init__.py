"""Global tests and comparisons among more than two arms."""
