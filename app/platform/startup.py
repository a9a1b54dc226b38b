"""Opens the database that the settings name."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from app.platform.database import OUTAGES, connected, first_line, stay_connected
from app.platform.embedded import EmbeddedPostgres
from app.platform.errors import Unavailable
from app.platform.migrations import migrate
from app.platform.settings import get_settings


@contextmanager
def open_database(*, upgrade: bool = True) -> Iterator[EmbeddedPostgres | None]:
    """Connect the process and migrate. Yields the embedded server, if that is the one in use."""
    settings = get_settings()
    with ExitStack() as stack:
        if settings.database_url is None:
            embedded = EmbeddedPostgres(settings.data_dir)
            url = stack.enter_context(embedded.running())
        else:
            embedded, url = None, settings.database_url.get_secret_value()
        engine = stack.enter_context(connected(url))
        try:
            if upgrade:
                migrate(engine)
                stay_connected()
            yield embedded
        except OUTAGES as error:
            raise Unavailable(f"Cannot use the database: {first_line(error)}") from None
