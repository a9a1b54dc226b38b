"""Finds what owners and staff should be told by e-mail, and writes it."""
