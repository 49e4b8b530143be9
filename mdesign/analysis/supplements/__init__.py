"""Analyses that go beside the main result: one file each, listed in `registry`."""
