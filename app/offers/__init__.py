"""Who plays in which game, and at what price (docs/offers.md). It has no I/O and no clock."""
