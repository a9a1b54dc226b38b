"""Writes a backup: a ZIP file with a manifest, and each table in the text format of Postgres's COPY.

It holds data only, and names the migration that makes the tables. So it goes into any version of Postgres,
whereas pg_dump's output does not go back to an older one, and needs a client as new as the server.
"""

from datetime import datetime
from typing import IO, Literal
from zipfile import ZIP_DEFLATED, ZipFile

import psycopg
from psycopg import sql
from pydantic import BaseModel
from sqlalchemy import Connection, Engine, inspect, text

from app import __version__
from app.platform.errors import Conflict
from app.platform.migrations import current_revision, is_ours

MANIFEST = "manifest.json"
_CHUNK_BYTES = 2**20


class SavedTable(BaseModel):
    columns: list[str]
    rows: int


class Manifest(BaseModel):
    format: Literal["dvpp-backup-1"]
    release: str
    revision: str
    created_at: datetime
    tables: dict[str, SavedTable]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def write_backup(engine: Engine, file: IO[bytes], now: datetime) -> Manifest:
    """One snapshot of a database that may be in use."""
    snapshot = engine.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
    with snapshot.begin() as connection, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        if (revision := current_revision(connection)) is None:
            raise Conflict(
                "This database holds nothing to back up. Check DVPP_DATABASE_URL or DVPP_DATA_DIR."
            )
        connection.execute(text("SET LOCAL extra_float_digits = 3; SET LOCAL statement_timeout = 0"))
        tables = {
            name: SavedTable(columns=columns, rows=_save(connection, archive, name, columns))
            for name, columns in data_tables(connection).items()
        }
        manifest = Manifest(
            format="dvpp-backup-1", release=__version__, revision=revision, created_at=now, tables=tables
        )
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def data_tables(connection: Connection) -> dict[str, list[str]]:
    """Columns by table, each table after those it refers to. The queue is left out: jobs queue themselves."""
    inspector = inspect(connection)
    columns = inspector.get_multi_columns()
    return {
        name: [column["name"] for column in columns[None, name] if "computed" not in column]
        for name, _ in inspector.get_sorted_table_and_fkc_names()
        if name and name != "alembic_version" and is_ours(name, "table", None)
    }


def member_name(table: str) -> str:
    return f"tables/{table}.tsv"


def copy_statement(
    table: str, columns: list[str], direction: Literal["TO STDOUT", "FROM STDIN"]
) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))


def open_cursor(connection: Connection) -> psycopg.Cursor:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    return driver.cursor()


def _save(connection: Connection, archive: ZipFile, table: str, columns: list[str]) -> int:
    with open_cursor(connection) as cursor, archive.open(member_name(table), "w", force_zip64=True) as member:
        chunk = bytearray()
        with cursor.copy(copy_statement(table, columns, "TO STDOUT")) as rows:
            for row in rows:
                chunk += row
                if len(chunk) >= _CHUNK_BYTES:
                    member.write(chunk)
                    chunk.clear()
        member.write(chunk)
        return cursor.rowcount
