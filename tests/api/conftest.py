import pytest

from tests.support.loopback import serving
from tests.support.world import build_world


@pytest.fixture(scope="session")
def outside():
    """The only address that these tests ever give to the service."""
    with serving(lambda _: (200, {})) as service:
        yield service


@pytest.fixture(scope="session")
def built_world(postgres, http, outside):
    return build_world(postgres, http, outside.url)


@pytest.fixture
def world(built_world):
    with built_world.copy():
        yield built_world


@pytest.fixture(scope="session")
def spec(http):
    return http.get("/openapi.json").json()


@pytest.fixture(scope="session")
def shared_copy(built_world):
    return built_world.create_database(built_world.name)


@pytest.fixture
def read_only_world(built_world, shared_copy):
    """One copy for all tests that change nothing."""
    with built_world.opened(shared_copy):
        yield built_world
