"""Prices, frozen inputs and bids."""
