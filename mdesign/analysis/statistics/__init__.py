"""The test statistics: one file each, listed in `registry`."""
