"""Simulated outcomes, and the power of a design."""
