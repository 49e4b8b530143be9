"""The recipe adjusted-2: a plain regression wherever the units suffice, and adjusted-1 elsewhere."""
