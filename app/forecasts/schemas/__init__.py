"""Requests and replies about forecasts, actuals and sites."""
