"""The reader's refusal."""

from app.platform.errors import Invalid

_QUOTED_CHARACTERS = 60


class FileError(Invalid):
    """A file that cannot be read without guessing. The message names the row, and what would settle it."""


def quoted(cell: object) -> str:
    """A user's text, made short and printable for a message."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:_QUOTED_CHARACTERS])
    return f"'{shown}…'" if len(text) > _QUOTED_CHARACTERS else f"'{shown}'"


def listed(cells: list[str], most: int = 12) -> str:
    more = f" and {len(cells) - most} more" if len(cells) > most else ""
    return ", ".join(quoted(cell) for cell in cells[:most]) + more
