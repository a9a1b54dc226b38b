"""Forecasts in any form, turned into K joint states of the world. `build.build_scenarios` is the way in."""
