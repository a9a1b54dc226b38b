import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from procrastinate.schema import SchemaManager

from app.api.tables import metadata
from app.platform.database import connected, get_engine
from app.platform.errors import Conflict, Unavailable
from app.platform.migrations import is_ours, known_revisions, migrate
from tests.support.processes import Installation, query, wait_until

# What Alembic's comparison leaves out, such as checks, primary keys and the conditions of indexes.
_DEFINITIONS = """
    SELECT * FROM (
        SELECT tablename::text name, indexdef definition FROM pg_indexes WHERE schemaname = 'public'
        UNION ALL
        SELECT conrelid::regclass::text, pg_get_constraintdef(oid) FROM pg_constraint
        WHERE connamespace = 'public'::regnamespace
        UNION ALL
        SELECT table_name, concat_ws(' ', column_name, udt_name, is_nullable, is_identity, column_default)
        FROM information_schema.columns WHERE table_schema = 'public'
    ) made WHERE name NOT LIKE 'procrastinate%' AND name <> 'alembic_version' ORDER BY 1, 2
"""


def test_the_migrations_equal_the_models(database, postgres):
    with get_engine().connect() as connection:
        options = {"include_name": is_ours, "compare_server_default": True}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []

    from_models = postgres("template0")
    with connected(from_models) as engine:
        metadata.create_all(engine)
    assert query(database, _DEFINITIONS) == query(from_models, _DEFINITIONS)


def test_exactly_the_append_only_tables_refuse_change(database):
    marked = {name for name, table in metadata.tables.items() if table.info.get("append_only")}
    assert {"settlements", "ledger_entries", "bid_runs", "posted_actuals", "audit_entries"} <= marked
    guarded = query(database, "SELECT tgrelid::regclass::text FROM pg_trigger WHERE tgname = 'append_only'")
    assert {name for (name,) in guarded} == marked
    with psycopg.connect(database, autocommit=True) as connection:
        for name in marked:
            column = metadata.tables[name].columns.keys()[-1]
            for change in (
                f'UPDATE {name} SET "{column}" = DEFAULT',
                f"DELETE FROM {name}",
                f"TRUNCATE {name} CASCADE",
            ):
                with pytest.raises(psycopg.errors.RestrictViolation, match=f"{name} is append-only"):
                    connection.execute(change)


def test_the_queue_has_the_functions_and_states_of_the_installed_procrastinate(database, postgres):
    fresh = postgres("template0")
    query(fresh, SchemaManager.get_schema())
    functions = "SELECT oid::regprocedure::text FROM pg_proc WHERE proname LIKE 'procrastinate%'"
    assert set(query(database, functions)) >= set(query(fresh, functions)) != set()
    states = "SELECT enumtypid::regtype::text, enumlabel FROM pg_enum ORDER BY 1, enumsortorder"
    assert query(database, states) == query(fresh, states)


def test_two_commands_migrate_one_empty_database_at_once(postgres, tmp_path):
    url = postgres("template0")
    with Installation(tmp_path, database_url=url) as installation, psycopg.connect(url) as in_the_way:
        in_the_way.execute("CREATE TABLE alembic_version ()")  # until both have begun
        commands = [installation.start("migrate") for _ in range(2)]
        waiting = (
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        )
        wait_until(lambda: len(query(url, waiting)) == 2)
        in_the_way.rollback()
        assert [command.process.wait() for command in commands] == [0, 0]
    assert query(url, "SELECT * FROM alembic_version") == [(known_revisions()[0],)]


def test_the_schema_of_a_later_release_is_refused(database, http):
    assert http.get("/readyz").status_code == 200
    query(database, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Conflict, match="schema 9999, from a later release"):
        migrate(get_engine())
    reply = http.get("/readyz")
    assert (reply.status_code, reply.json()["detail"]) == (
        503,
        "The database's schema is not this release's.",
    )


def test_a_user_who_may_not_create_tables_is_told_so(postgres):
    url = postgres("template0")
    query(url, "CREATE ROLE reader LOGIN")
    with (
        connected(url.replace("dvpp@", "reader@")) as engine,
        pytest.raises(Unavailable, match="permission denied"),
    ):
        migrate(engine)
