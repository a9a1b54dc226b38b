"""Sides, steps and the games of an hour."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
