"""The analyses that a plan can name. Once a recipe is released, its figures are frozen."""
