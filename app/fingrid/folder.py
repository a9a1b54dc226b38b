"""The shared folders of an ECP/EDX endpoint."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from stat import S_ISREG
from uuid import uuid4

from app.fingrid import markup
from app.fingrid.errors import DocumentError, GatewayError
from app.fingrid.gateway import Arrival, Envelope, Gateway, Receipt

STAGING = ".staging"
PROCESSED = "processed"
_UNFINISHED_SUFFIXES = (".tmp", ".part", ".filepart")
_WRITING_TIME_S = 60

_Version = tuple[float, str, int]  # a file's time, name and size
_left_alone: dict[Path, set[_Version]] = defaultdict(set)


@dataclass(frozen=True)
class FolderGateway(Gateway):
    """A document is written whole into a staging folder, and leaves by one rename.

    The endpoint removes what it has sent, so the out folder cannot tell whether a document has gone.
    The staged file can: it exists exactly until the rename.
    """

    out_folder: Path
    in_folder: Path

    def stage(self, envelope: Envelope) -> None:
        staged = self._staged(envelope)
        with _reaching(self.out_folder):
            staged.parent.mkdir(exist_ok=True)  # never the out folder itself: its share may be unmounted
            with staged.open("wb") as file:
                file.write(envelope.content)
                file.flush()
                os.fsync(file.fileno())
            _sync(staged.parent)

    def release(self, envelope: Envelope, now: datetime) -> Receipt:
        with _reaching(self.out_folder):
            if self._is_staged(envelope):
                self._staged(envelope).replace(self.out_folder / envelope.file_name)
                _sync(self.out_folder)
        return Receipt(left=True)

    def recall(self, envelope: Envelope) -> bool:
        with _reaching(self.out_folder):
            still_here = self._is_staged(envelope)
            self._staged(envelope).unlink(missing_ok=True)
        return still_here

    def collect(self) -> Iterator[Arrival]:
        """What has come, oldest first, again and again until it is confirmed or left."""
        with _reaching(self.in_folder):
            versions = {path: version for path in self.in_folder.iterdir() if (version := _version(path))}
        left = _left_alone[self.in_folder]
        left.intersection_update(versions.values())
        waiting = sorted((path for path in versions if versions[path] not in left), key=versions.__getitem__)
        for path in waiting:
            with _reaching(self.in_folder):
                arrival = _read(path)
            if arrival:
                yield arrival

    def leave(self, arrival: Arrival) -> None:
        """The file is another program's. It stays where it is, and is not read again unless it changes."""
        with _reaching(self.in_folder):
            if version := _version(self.in_folder / arrival.name):
                _left_alone[self.in_folder].add(version)

    def confirm(self, arrival: Arrival) -> None:
        """The arrival is safely stored."""
        with _reaching(self.in_folder):
            target = self.in_folder / PROCESSED / arrival.name
            target.parent.mkdir(exist_ok=True)
            if target.exists():
                target = target.with_name(f"{uuid4().hex}-{arrival.name[-50:]}")
            (self.in_folder / arrival.name).replace(target)

    def _staged(self, envelope: Envelope) -> Path:
        return self.out_folder / STAGING / f"{envelope.mrid}.tmp"

    def _is_staged(self, envelope: Envelope) -> bool:
        staged = self._staged(envelope)
        staged.parent.stat()  # a lost share must not pass for a document that has gone
        return staged.exists()


def _version(path: Path) -> _Version | None:
    """None for what is no document, or has just been taken by another program."""
    if path.name.startswith(".") or path.suffix.lower() in _UNFINISHED_SUFFIXES:
        return None
    with suppress(FileNotFoundError):
        if S_ISREG((status := path.stat()).st_mode):
            return status.st_mtime, path.name, status.st_size
    return None


def _read(path: Path) -> Arrival | None:
    """None while the endpoint may still be writing the file, or if another program has taken it."""
    try:
        with path.open("rb") as file:
            content, written_at = file.read(markup.MAX_DOCUMENT_BYTES + 1), os.fstat(file.fileno()).st_mtime
    except FileNotFoundError:
        return None
    if abs(time.time() - written_at) < _WRITING_TIME_S:
        try:
            markup.parse(content)
        except DocumentError:
            return None
    return Arrival(path.name, content)


def _sync(folder: Path) -> None:
    """Makes a new name survive a power cut, where the file system can."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        return  # Windows and many network shares cannot sync a folder


@contextmanager
def _reaching(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GatewayError(f"The folder {folder} cannot be used: {error.strerror or error}.") from error
