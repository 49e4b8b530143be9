"""Weights for given assignments, and floors under the risk of any design."""
