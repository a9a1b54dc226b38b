from contextlib import ExitStack

import pytest

from app.platform import clock
from app.platform.database import connected, transaction
from app.registry.access import COMMAND_LINE
from app.registry.keys import create_key
from app.registry.schemas.keys import KeyCreate
from tests.support.client import Api
from tests.support.dashboard import Visitor, build_world
from tests.support.mail import smtp  # noqa: F401
from tests.support.market import desk  # noqa: F401


@pytest.fixture(scope="session")
def _world_template(postgres, http):
    with connected(postgres(name="dashboard_world")):
        with transaction() as session:
            key = create_key(session, COMMAND_LINE, KeyCreate(role="aggregator"), clock.now())
        return build_world(Api(http, key.api_key))


@pytest.fixture
def world(_world_template, postgres, http):
    """A copy of the settled pool. `world.api` is the aggregator's client."""
    with connected(postgres("dashboard_world")):
        _world_template.api = Api(http, _world_template.keys["aggregator"])
        yield _world_template


@pytest.fixture
def visitor(site_url):
    """Makes one, signed in if it is given a key."""
    with ExitStack() as stack:

        def make(key=None):
            made = Visitor(site_url)
            stack.callback(made.http.close)
            return made.sign_in(key) if key else made

        yield make


@pytest.fixture
def staff(world, visitor):
    return visitor(world.keys["aggregator"])


@pytest.fixture
def owner(world, visitor):
    return visitor(world.keys["owner"])
