"""A typed client for DER operators. It needs only httpx and pydantic, and nothing else of this package."""

from app.client.client import Client, join
from app.client.errors import ApiError, ClientError, Unreachable

__all__ = ["ApiError", "Client", "ClientError", "Unreachable", "join"]
