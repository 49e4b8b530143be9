"""Units that arrive in waves: each history's options for the next, the draw among them, and the rivals."""
