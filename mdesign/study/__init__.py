"""The stored folder: its records, draws, checks and atomic writes."""
