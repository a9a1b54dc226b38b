"""Structured logs on standard error. Each line carries the id of its request or job."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from app.platform.settings import get_settings

_context: ContextVar[Mapping[str, object]] = ContextVar("log_context", default=MappingProxyType({}))


@contextmanager
def log_context(**fields: object) -> Iterator[None]:
    token = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class LineFormatter(logging.Formatter):
    def __init__(self, *, as_text: bool) -> None:
        super().__init__()
        self._as_text = as_text

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_text:
            fields = "".join(f" {name}={value}" for name, value in _context.get().items())
            line = f"{time} {record.levelname} {record.getMessage()}{fields}"
            return f"{line}\n{trace}" if trace else line
        entry = {"time": time, "level": record.levelname.lower(), "logger": record.name}
        entry |= {"message": record.getMessage()} | ({"exception": trace} if trace else {})
        return json.dumps({**entry, **_context.get()}, default=str)


def configure_logs(level: str | None = None) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(LineFormatter(as_text=get_settings().log_format == "text"))
    logging.basicConfig(level=(level or get_settings().log_level).upper(), handlers=[handler], force=True)
    # httpx logs whole addresses, which may hold a key; the others narrate every step.
    for name in ("httpx", "httpcore", "alembic", "procrastinate", "numba", "python_multipart", "uvicorn"):
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))
    # These warn of every attempt during an outage, which the worker reports once.
    logging.getLogger("psycopg").setLevel(logging.ERROR)
    logging.captureWarnings(True)
