"""Restores a backup. It is all one transaction, so a failure leaves the database as it was."""

import shutil
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import IO
from zipfile import BadZipFile, ZipFile

import psycopg
from psycopg import sql
from pydantic import ValidationError
from sqlalchemy import Connection, inspect, text

from app.platform.backup import MANIFEST, Manifest, copy_statement, data_tables, member_name, open_cursor
from app.platform.database import APPLICATION_NAME, IN_USE_LOCK_ID, first_line
from app.platform.errors import Conflict, Invalid
from app.platform.inventory import inventory
from app.platform.migrations import LOCK_ID, current_revision, known_revisions, upgrade

_NAMED_AT_MOST = 20
# Release 1.0.0 takes no lock, and is known only by its name.
_IS_IN_USE = text("""
    SELECT NOT pg_try_advisory_xact_lock(:lock_id) OR EXISTS (
        SELECT FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = :name AND pid <> pg_backend_pid()
    )
""")
# What migrations make besides tables. What belongs to an extension stays.
_FUNCTIONS_AND_TYPES = text("""
    SELECT kind, name FROM (
        SELECT 'ROUTINE' kind, oid, oid::regprocedure::text name, pronamespace namespace FROM pg_proc
        UNION ALL
        SELECT 'TYPE', oid, oid::regtype::text, typnamespace FROM pg_type
        WHERE typtype = 'e' OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c')
    ) made
    WHERE namespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
      AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = made.oid AND deptype = 'e')
    ORDER BY kind
""")
_SEQUENCES = text("""
    SELECT attname, sequence FROM pg_attribute, pg_get_serial_sequence(quote_ident(:table), attname) sequence
    WHERE attrelid = quote_ident(:table)::regclass AND attnum > 0 AND NOT attisdropped
      AND sequence IS NOT NULL
""")


@contextmanager
def open_backup(file: IO[bytes]) -> Iterator[tuple[ZipFile, Manifest]]:
    """Refuses a file that is damaged, before any database is touched."""
    try:
        archive = ZipFile(file)
        manifest = Manifest.model_validate_json(archive.read(MANIFEST))
        missing = {member_name(table) for table in manifest.tables} - set(archive.namelist())
        damaged = min(missing) if missing else archive.testzip()
    except (BadZipFile, KeyError, ValidationError, zlib.error, EOFError, RuntimeError, OSError):
        raise Invalid("The file is not from `dvpp backup`, or it is damaged or cut short.") from None
    if damaged:
        raise Invalid(f"The backup is damaged, in {damaged}.")
    if manifest.revision not in known_revisions():
        raise Invalid(f"The backup is from release {manifest.release}, a later one. Upgrade dvpp first.")
    with archive:
        yield archive, manifest


def restore_backup(
    connection: Connection,
    archive: ZipFile,
    manifest: Manifest,
    own_tables: Collection[str],
    *,
    replace: bool,
) -> list[str]:
    """Makes the backup's tables, fills them, and migrates. Returns the tables left out for not being ours."""
    connection.execute(text("SELECT pg_advisory_xact_lock(:id)"), {"id": LOCK_ID})
    connection.execute(text("SET LOCAL statement_timeout = 0"))
    if connection.scalar(_IS_IN_USE, {"lock_id": IN_USE_LOCK_ID, "name": APPLICATION_NAME}):
        raise Conflict("This database is in use. Stop `dvpp serve` and all workers first.")
    _clear(connection, own_tables, replace=replace)
    upgrade(connection, manifest.revision)
    tables = data_tables(connection)
    for table, columns in tables.items():
        if table not in manifest.tables or set(manifest.tables[table].columns) != set(columns):
            raise Invalid(f"The backup's table {table} is not that of its schema, {manifest.revision}.")
        _load(connection, archive, manifest, table)
    upgrade(connection)
    connection.execute(text("ANALYZE"))
    return sorted(manifest.tables.keys() - tables.keys())


def _clear(connection: Connection, own_tables: Collection[str], *, replace: bool) -> None:
    tables = data_tables(connection)
    if foreign := sorted({*tables, *inspect(connection).get_view_names()} - set(own_tables)):
        raise Conflict(
            f"This database has tables or views that dvpp did not make ({', '.join(foreign[:5])}). "
            "Restore into an empty one."
        )
    if (revision := current_revision(connection)) is None:
        return
    if revision not in known_revisions():
        raise Conflict(
            f"This database has schema {revision}, from a later release. Restore into an empty one."
        )
    quote = connection.dialect.identifier_preparer.quote
    filled = [table for table in tables if connection.scalar(text(f"SELECT 1 FROM {quote(table)} LIMIT 1"))]
    if filled and not replace:
        raise Conflict(
            f"This database already holds data ({', '.join(filled[:5])}). "
            "Restore into an empty one, or give --replace to delete all of it."
        )
    before = inventory(connection)
    connection.exec_driver_sql(
        f"DROP TABLE {', '.join(map(quote, inspect(connection).get_table_names()))} CASCADE"
    )
    for kind, name in connection.execute(_FUNCTIONS_AND_TYPES).all():
        connection.exec_driver_sql(f"DROP {kind} IF EXISTS {name} CASCADE")
    # What our migrations do not make again was made by others. Raising undoes the deletion.
    with connection.begin_nested() as trial:
        upgrade(connection, revision)
        lost = sorted(before - inventory(connection))
        trial.rollback()
    if lost:
        more = f" and {len(lost) - _NAMED_AT_MOST} more" if len(lost) > _NAMED_AT_MOST else ""
        raise Conflict(
            f"A restore would delete what dvpp did not make: {'; '.join(lost[:_NAMED_AT_MOST])}{more}. "
            "Restore into an empty database, or remove these first."
        )


def _load(connection: Connection, archive: ZipFile, manifest: Manifest, table: str) -> None:
    saved = manifest.tables[table]
    with open_cursor(connection) as cursor, archive.open(member_name(table)) as member:
        try:
            with cursor.copy(copy_statement(table, saved.columns, "FROM STDIN")) as rows:
                shutil.copyfileobj(member, rows)
        except (psycopg.DataError, psycopg.IntegrityError) as error:
            raise Invalid(f"The backup's table {table} cannot be loaded: {first_line(error)}") from None
        if cursor.rowcount != saved.rows:
            raise Invalid(f"The backup's table {table} has {cursor.rowcount} rows of {saved.rows}.")
        for column, sequence in connection.execute(_SEQUENCES, {"table": table}).all():
            catch_up = sql.SQL("SELECT setval(%s, max({})) FROM {}")
            cursor.execute(catch_up.format(sql.Identifier(column), sql.Identifier(table)), [sequence])
