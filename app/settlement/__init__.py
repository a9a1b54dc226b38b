"""Payoffs, their versions, statements and proofs."""
