"""The aggregator's service for a Dynamic Virtual Power Plant."""

from importlib.metadata import version

__version__ = version("dvpp-aggregator")
