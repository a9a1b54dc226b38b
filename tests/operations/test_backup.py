import json
import signal
import socket
import subprocess
import tempfile
import zipfile
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import psycopg
import pytest

from app.api.tables import metadata
from app.platform import clock, embedded_account
from app.platform.backup import MANIFEST, write_backup
from app.platform.database import connected, get_engine
from app.platform.embedded_account import Account, installation
from app.platform.errors import Conflict, Invalid
from app.platform.migrations import migrate
from app.platform.restore import open_backup, restore_backup
from tests.support.days import assert_done_once, paper_day, results, settled_here, start
from tests.support.processes import Installation, count_rows, finished, query, wait_until


@pytest.fixture
def url(postgres):
    """A database that nothing is connected to."""
    return postgres()


def contents(file):
    """Each table's rows, in any order."""
    with zipfile.ZipFile(file) as archive:
        return {
            name: sorted(archive.read(name).splitlines()) for name in archive.namelist() if name != MANIFEST
        }


def back_up():
    write_backup(get_engine(), file := BytesIO(), clock.now())
    return file.getvalue()


def restore(url, content, replace=False):
    others = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'dvpp'"
    wait_until(lambda: not query(url, others))
    with connected(url) as engine, open_backup(BytesIO(content)) as opened, engine.begin() as connection:
        return restore_backup(connection, *opened, metadata.tables, replace=replace)


def edited(content, name, edit):
    with zipfile.ZipFile(BytesIO(content)) as source, zipfile.ZipFile(file := BytesIO(), "w") as target:
        for member in source.namelist():
            target.writestr(member, edit(source.read(member)) if member == name else source.read(member))
    return file.getvalue()


@contextmanager
def older_postgres(monkeypatch):
    """Debian's, or else the bundled 16. On loopback, with a user who owns one database and nothing more."""
    found = [
        *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")),
        installation().parent / "pginstall/bin/initdb",
    ]
    monkeypatch.setattr(embedded_account, "installation", lambda: found[0].parents[1])
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as free:
        account, port = Account.for_cluster(Path(folder)), free.getsockname()[1]
        (cluster := Path(folder, "cluster")).mkdir(mode=0o700)
        binaries = account.binaries(account.own(Path(folder)))
        initdb = account.command(binaries / "initdb", cluster, "-Uadmin", "--auth-host=scram-sha-256", "-N")
        subprocess.run(**initdb, check=True, capture_output=True)
        free.close()
        options = ["-h127.0.0.1", f"-p{port}", f"-k{folder}", "-cTimeZone=Asia/Tokyo", "-cDateStyle=German"]
        with subprocess.Popen(**account.command(binaries / "postgres", cluster, *options)) as server:
            try:
                admin = f"host={folder} port={port} user=admin dbname=postgres"
                wait_until(lambda: psycopg.pq.PGconn.ping(admin.encode()) == psycopg.pq.Ping.OK)
                query(admin, "CREATE ROLE dvpp LOGIN PASSWORD 'p@ss'")
                query(admin, "CREATE DATABASE dvpp OWNER dvpp")
                yield f"postgresql://dvpp:p%40ss@127.0.0.1:{port}/dvpp"
            finally:
                server.send_signal(signal.SIGINT)


def test_a_service_moves_to_the_embedded_database_with_its_keys_and_its_unfinished_job(
    api, external, embedded, tmp_path, undisturbed
):
    plant = paper_day(api)
    plant.run("bid")
    evaluation = start(plant, "evaluate")
    file = tmp_path / "my backup.zip"
    assert external.run("backup", file).stdout == ""
    assert file.stat().st_mode & 0o777 == 0o600
    saved = file.read_bytes()
    assert "exists" in external.run("backup", file, status=2).stderr
    assert "is in use" in external.run("restore", "--replace", file, status=2).stderr
    assert file.read_bytes() == saved

    embedded.run("restore", "-", input=saved, text=False)
    assert contents(BytesIO(embedded.run("backup", "-", text=False).stdout)) == contents(file)
    plant.api = embedded.serve().api.with_key(api.key)
    finished(plant.api, evaluation)
    assert results(plant) == undisturbed


def test_a_backup_goes_to_an_older_postgres_and_back(api, url, monkeypatch):
    plant = paper_day(api)
    api.patch(f"/ders/{plant.ids['pv']}", {"name": "Aurinko \\N ä ☀"})
    expected, original = settled_here(plant), back_up()
    with older_postgres(monkeypatch) as other_url:
        with connected(other_url) as engine:
            migrate(engine)
        restore(other_url, original)
        with connected(other_url):
            copy = back_up()
            assert settled_here(plant) == expected
            assert_done_once(other_url, plant)
            assert settled_here(paper_day(api))["version"] == 1  # the sequences go on from where they were
    restore(url, copy)
    with connected(url):
        assert contents(BytesIO(back_up())) == contents(BytesIO(copy)) == contents(BytesIO(original))


def test_data_is_replaced_only_on_request_and_only_by_a_whole_backup(api, url):
    api.create_pool(name="First")
    first = back_up()
    api.create_pool(name="Second")
    restore(url, back_up())

    def with_revision(manifest):
        return json.dumps(json.loads(manifest) | {"revision": "9999", "release": "9.0.0"})

    with pytest.raises(Conflict, match=r"already holds data \(.*pools"):
        restore(url, first)
    refused = {
        "not from `dvpp backup`": b"PGDMP",
        "cut short": first[:-100],
        "damaged, in tables/pools.tsv": edited(first, None, None).replace(b"\tFirst\t", b"\tWorst\t"),
        "from release 9.0.0": edited(first, MANIFEST, with_revision),
        "audit_entries has 0 rows of 2": edited(first, "tables/audit_entries.tsv", lambda _: b""),
        "pools cannot be loaded": edited(first, "tables/pools.tsv", lambda rows: rows * 2),
        "is not that of its schema": edited(first, MANIFEST, lambda text: text.replace(b'"mode"', b'"mood"')),
    }
    for cause, content in refused.items():
        with pytest.raises(Invalid, match=cause):
            restore(url, content, replace=True)
        assert count_rows(url, "pools") == {"pools": 2}

    restore(url, first, replace=True)
    assert query(url, "SELECT name FROM pools") == [("First",)]
    with pytest.raises(psycopg.errors.RestrictViolation):
        query(url, "DELETE FROM audit_entries")


def test_the_tables_of_others_are_never_deleted(database, url, postgres):
    query(url, "CREATE TABLE invoices ()")
    with pytest.raises(Conflict, match=r"did not make \(invoices\)"):
        restore(url, back_up(), replace=True)
    query(database, "CREATE TABLE notes AS SELECT 1")
    assert restore(postgres("template0"), back_up()) == ["notes"]


def test_a_backup_that_fails_leaves_the_earlier_file(postgres, tmp_path):
    (file := tmp_path / "dvpp.zip").write_text("earlier")
    with Installation(tmp_path, database_url=postgres("template0")) as empty:
        assert "nothing to back up" in empty.run("backup", "--overwrite", file, status=2).stderr
        assert "No such file" in empty.run("backup", tmp_path / "missing" / "dvpp.zip", status=2).stderr
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "earlier")
