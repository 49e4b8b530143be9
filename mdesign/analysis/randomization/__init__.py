"""A statistic under every assignment of a design, and the test that counts them."""
