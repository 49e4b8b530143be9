"""The types of outcome: one file each, listed in `registry`."""
