"""Pages for the aggregator and for owners. They call the same services as the API."""
