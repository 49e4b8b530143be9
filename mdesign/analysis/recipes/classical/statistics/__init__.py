"""The textbook statistics: one file each, listed in `registry`."""
