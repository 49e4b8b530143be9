"""Finding a design: its methods, their pools of allocations, the weights and the search engines."""
