"""The HTTP application: all routers and middleware, assembled."""
