"""The aggregator's service for a Dynamic Virtual Power Plant."""
