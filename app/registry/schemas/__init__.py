"""Requests and replies of the registry."""
