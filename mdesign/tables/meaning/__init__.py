"""From a table to units and outcomes: ids, rows, types, and doubts about them."""
