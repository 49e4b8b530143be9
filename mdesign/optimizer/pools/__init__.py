"""Growing, pricing, trading and rounding a pool of partitions."""
