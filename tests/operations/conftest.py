import pytest

from app.platform.database import connected
from tests.support.client import Api
from tests.support.days import paper_day, settled_here
from tests.support.processes import Installation, create_aggregator_key


@pytest.fixture
def embedded(tmp_path):
    """An installation with nothing set but its data folder."""
    with Installation(tmp_path / "embedded with spaces") as installation:
        yield installation


@pytest.fixture
def external(tmp_path, database):
    """An installation on the database of the fixture `api`."""
    with Installation(tmp_path / "external", database_url=database) as installation:
        yield installation


@pytest.fixture(scope="session")
def in_peace(postgres, http):
    """The results of a day in a database of its own, with one worker and no faults."""

    def settle(make_day):
        with connected(postgres()):
            return settled_here(make_day(Api(http, create_aggregator_key())))

    return settle


@pytest.fixture(scope="session")
def undisturbed(in_peace):
    return in_peace(paper_day)
