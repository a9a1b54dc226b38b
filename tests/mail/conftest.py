from tests.support.mail import smtp  # noqa: F401
from tests.support.market import desk  # noqa: F401
