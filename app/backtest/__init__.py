"""Replay a folder of forecasts, actuals and prices through the engine, without a database."""
