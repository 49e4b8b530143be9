"""Words, tables, plots and pages about finished results."""
