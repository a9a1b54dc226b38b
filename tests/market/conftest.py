from tests.support.market import desk, endpoint  # noqa: F401
