"""Forecasts and actuals, as they were known at each time."""
