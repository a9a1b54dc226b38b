"""Routes for forecasts, actuals and sites."""
