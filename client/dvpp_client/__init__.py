"""A typed client for DER operators. It needs only httpx and pydantic, and nothing of the service."""

from dvpp_client.client import Client, join
from dvpp_client.errors import ApiError, ClientError, Unreachable

__all__ = ["ApiError", "Client", "ClientError", "Unreachable", "join"]
