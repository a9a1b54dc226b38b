"""The engine's refusal."""


class EngineError(ValueError):
    """Input that the model cannot take. The message names the cause, and is fit to show to a user."""
