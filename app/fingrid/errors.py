"""What can go wrong between us and Fingrid. Each message is fit to show to staff."""


class DocumentError(ValueError):
    """A document that cannot be read or written."""


class GatewayError(RuntimeError):
    """A gateway that cannot be reached just now. Trying again is safe."""
