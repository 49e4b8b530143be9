"""The draw, the randomization test, its interval and its power."""
