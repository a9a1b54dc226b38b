"""Bids tested against what was really available."""
