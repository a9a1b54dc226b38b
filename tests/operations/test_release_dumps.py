"""Each release's backup opens whole under this one."""

import json

import pytest
from sqlalchemy import func, select
from sqlalchemy.orm import undefer

from app import __version__
from app.api.tables import metadata
from app.platform.database import connected, transaction
from app.platform.restore import open_backup
from app.platform.tables import Base
from tests.operations.make_release_dump import RELEASES
from tests.support.client import Api
from tests.support.processes import Installation, count_rows, create_aggregator_key


def manifest_of(dump):
    with dump.open("rb") as file, open_backup(file) as (_, manifest):
        return manifest


def as_far_as(then, now):
    """The present reply without the fields that have been added since."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {name: as_far_as(then[name], value) for name, value in now.items() if name in then}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [as_far_as(*pair) for pair in zip(then, now, strict=True)]
    return now


def test_this_release_has_a_dump_with_rows_in_every_table():
    manifest = manifest_of(RELEASES / f"{__version__}.zip")
    assert [name for name, table in manifest.tables.items() if not table.rows] == []


@pytest.mark.parametrize("dump", sorted(RELEASES.glob("*.zip")), ids=lambda dump: dump.stem)
def test_a_release_opens_whole(postgres, http, tmp_path, dump):
    url = postgres()
    commands = Installation(tmp_path, database_url=url)
    assert "Left out" not in commands.run("restore", dump).stderr
    saved = {name: table.rows for name, table in manifest_of(dump).tables.items()}
    assert count_rows(url, *saved) == saved
    assert saved.keys() <= metadata.tables.keys()

    with connected(url):
        with transaction() as session:
            for mapper in Base.registry.mappers:
                loaded = session.scalars(select(mapper).options(undefer("*"))).unique().all()
                assert len(loaded) == session.scalar(select(func.count()).select_from(mapper))
        api = Api(http, create_aggregator_key())
        replies = json.loads(dump.with_suffix(".json").read_text())
        for path, then in replies.items():
            assert as_far_as(then, api.get(path)) == then, path
        (settlement,) = [path for path in replies if path.endswith("/settlement")]
        export = tmp_path / "day.json"
        export.write_bytes(api.send("GET", settlement.replace("/settlement", "/export")).content)
    assert "Verified 2025-04-12, version 2" in commands.run("verify", export).stdout
