"""`--statistic adjusted`: for each type of outcome, one adjusted analysis that gives every figure."""
