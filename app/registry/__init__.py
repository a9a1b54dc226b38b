"""Pools, owners, DERs and keys."""
