"""The textbook statistics, one to a file."""
