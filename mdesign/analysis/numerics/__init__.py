"""Likelihoods, fitters and curves. They know of no trial and no plan."""
