"""The name that `dvpp_client` had in release 1.0.0."""

import sys

from dvpp_client import ApiError, Client, ClientError, Unreachable, client, connection, errors, join, replies

__all__ = ["ApiError", "Client", "ClientError", "Unreachable", "join", "replies"]

for _module in (client, connection, errors, replies):
    sys.modules[_module.__name__.replace("dvpp_client", __name__)] = _module
