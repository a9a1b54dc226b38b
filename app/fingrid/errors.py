"""What can go wrong between us and Fingrid. Each message is fit to show to staff."""


class DocumentError(ValueError):
    """A document that cannot be read or written."""


class ForeignDocument(DocumentError):
    """A document that is not meant for this service, such as a result for another product."""


class GatewayError(RuntimeError):
    """A gateway that cannot be reached just now. Trying again is safe."""
