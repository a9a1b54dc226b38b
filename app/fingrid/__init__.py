"""Fingrid's calendar, documents, gateways and open data. No database."""
