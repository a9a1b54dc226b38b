"""`dvpp restore --replace` deletes only our data, and only while nothing uses it."""

from io import BytesIO

import pytest

from app.api.tables import metadata
from app.platform import clock
from app.platform.backup import write_backup
from app.platform.database import OUTAGES, connected, get_engine, transaction
from app.platform.errors import Conflict
from app.platform.restore import open_backup, restore_backup
from tests.support.processes import Installation, query, wait_until

_OTHERS = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"


@pytest.fixture
def backup(database):
    write_backup(get_engine(), file := BytesIO(), clock.now())
    return file


def replace(connection, backup):
    with open_backup(backup) as opened:
        restore_backup(connection, *opened, metadata.tables, replace=True)


def test_an_idle_server_is_noticed_under_any_name_and_after_a_lost_connection(postgres, backup, tmp_path):
    url = postgres()
    with Installation(tmp_path, database_url=f"{url}&application_name=reserves") as service:
        service.start("serve", "--port", 0, "--no-worker").wait_for_log("Serving on")
        for _ in range(2):
            with (
                connected(url) as engine,
                pytest.raises(Conflict, match="is in use"),
                engine.begin() as connection,
            ):
                replace(connection, backup)
            query(url, _OTHERS.replace("1", "pg_terminate_backend(pid, 10000)"))
            wait_until(lambda: query(url, f"{_OTHERS} AND state = 'idle' AND query <> ''"))


def test_no_process_gets_in_during_a_restore(postgres, backup):
    with connected(postgres()) as engine, engine.begin() as connection:
        replace(connection, backup)
        with pytest.raises(OUTAGES, match="being restored"), transaction() as session:
            session.connection()


def test_what_others_made_is_named_and_nothing_is_deleted(postgres, backup):
    url = postgres()
    made = {
        "view reports.names": "CREATE SCHEMA reports; CREATE VIEW reports.names AS SELECT name FROM pools",
        "materialized view public.sizes": "CREATE MATERIALIZED VIEW sizes AS SELECT count(*) FROM ders",
        "function public.vat()": "CREATE FUNCTION vat() RETURNS int RETURN 25",
        "index public.by_name": "CREATE INDEX by_name ON pools (name)",
        "table column public.pools.region": "ALTER TABLE pools ADD region text",
        "notes_pool_fkey on reports.notes": "CREATE TABLE reports.notes (pool uuid REFERENCES pools)",
        "the grant to pg_monitor on table public.ders": "GRANT SELECT ON ders TO pg_monitor",
        "the comment on table public.owners": "COMMENT ON TABLE owners IS 'Customers'",
    }
    query(url, "; ".join(made.values()))
    with connected(url) as engine, pytest.raises(Conflict) as caught, engine.begin() as connection:
        replace(connection, backup)
    assert [name for name in made if name not in str(caught.value)] == []
    assert query(url, "SELECT vat(), (SELECT count(*) FROM reports.names)") == [(25, 0)]


def test_what_does_not_depend_on_us_is_kept(postgres, backup):
    url = postgres()
    query(url, "CREATE SCHEMA reports; CREATE TABLE reports.notes AS SELECT 'kept' note")
    with connected(url) as engine, engine.begin() as connection:
        replace(connection, backup)
    assert query(url, "SELECT note FROM reports.notes") == [("kept",)]
