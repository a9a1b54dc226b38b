"""Requests and replies of settlement."""
