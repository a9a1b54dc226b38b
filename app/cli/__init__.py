"""The dvpp command."""
