"""The base and the column types of every table."""

from datetime import datetime
from typing import Annotated, Any, ClassVar
from uuid import UUID, uuid4

from sqlalchemy import BigInteger, DateTime, Double, Identity, MetaData, Text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import DeclarativeBase, mapped_column

Json = dict[str, Any]
Id = Annotated[UUID, mapped_column(primary_key=True, default=uuid4)]
# Order of arrival. Unique, unlike a timestamp, so that it can order pages and break ties.
Serial = Annotated[int, mapped_column(BigInteger, Identity(), unique=True)]
SerialKey = Annotated[int, mapped_column(BigInteger, Identity(), primary_key=True)]
Cents = Annotated[int, mapped_column(BigInteger)]

# `info` of a table whose rows the database refuses to update or delete.
APPEND_ONLY = {"append_only": True}


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: DateTime(timezone=True),
        Json: JSONB(none_as_null=True),
        list[Json]: JSONB(none_as_null=True),
    }
