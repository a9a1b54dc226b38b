"""`dvpp backup` and `dvpp restore`."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated

import typer

from app.platform.errors import Invalid

_STREAM = Path("-")


def backup(
    file: Annotated[Path, typer.Argument(help="The ZIP file to write, or - for standard output.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Save the whole database to one file. The service may keep running."""
    from app.platform import clock
    from app.platform.backup import write_backup
    from app.platform.database import get_engine
    from app.platform.processes import exit_on_sigterm
    from app.platform.startup import open_database

    exit_on_sigterm(status=1)
    # Not migrated, so that a backup before an upgrade is of the database as it was.
    with _writing(file, overwrite=overwrite) as output, open_database(upgrade=False):
        manifest = write_backup(get_engine(), output, clock.now())
    typer.echo(f"Saved {manifest.rows:,} rows of {len(manifest.tables)} tables.", err=True)


def restore(
    file: Annotated[Path, typer.Argument(help="From `dvpp backup`, or - for standard input.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete the data that the database holds now.")
    ] = False,
) -> None:
    """Load a backup into an empty database, and migrate it. Stop the service first."""
    from app.api.tables import metadata
    from app.platform.database import transaction
    from app.platform.processes import exit_on_sigterm
    from app.platform.restore import open_backup, restore_backup
    from app.platform.startup import open_database

    exit_on_sigterm(status=1)
    with (
        _reading(file) as source,
        open_backup(source) as (archive, manifest),
        open_database(upgrade=False),
        transaction() as session,
    ):
        left_out = restore_backup(session.connection(), archive, manifest, metadata.tables, replace=replace)
    if left_out:
        typer.echo(f"Left out, since dvpp did not make them: {', '.join(left_out)}.", err=True)
    typer.echo(f"Restored the backup of {manifest.created_at:%Y-%m-%d %H:%M} UTC.", err=True)


@contextmanager
def _writing(file: Path, *, overwrite: bool) -> Iterator[IO[bytes]]:
    """The file appears only once it is whole and on disk, and only its owner can read it."""
    try:
        if file == _STREAM:
            if sys.stdout.isatty():
                raise Invalid("A backup is binary. Send it to a file or a pipe.")
            with tempfile.TemporaryFile() as spool:
                yield spool
                spool.seek(0)
                shutil.copyfileobj(spool, sys.stdout.buffer)
                sys.stdout.buffer.flush()
            return
        if file.exists() and not file.is_file():
            raise Invalid(f"{file} is not a file. Give a file's name, such as dvpp.zip.")
        if file.exists() and not overwrite:
            raise Invalid(f"{file} exists. Choose another name, or give --overwrite.")
        with tempfile.TemporaryDirectory(prefix=".dvpp-backup-", dir=file.parent) as folder:
            (draft := Path(folder, "draft")).touch(mode=0o600)
            with draft.open("wb") as output:
                yield output
                output.flush()
                os.fsync(output.fileno())
            draft.replace(file)
    except OSError as error:
        raise Invalid(f"Cannot write {file}: {error.strerror}.") from None


@contextmanager
def _reading(file: Path) -> Iterator[IO[bytes]]:
    try:
        source = tempfile.TemporaryFile() if file == _STREAM else file.open("rb")  # noqa: SIM115
    except OSError as error:
        raise Invalid(f"Cannot read {file}: {error.strerror}.") from None
    with source:
        if file == _STREAM:
            shutil.copyfileobj(sys.stdin.buffer, source)  # a ZIP file is read from its end
        yield source
