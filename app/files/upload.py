"""A request whose body is JSON or a file, raw or as multipart."""

from dataclasses import asdict, dataclass
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from starlette.datastructures import UploadFile

from app.files.delimited import decode
from app.files.errors import quoted
from app.files.options import DateOrder, DecimalMark, File, ReadOptions, Stamps
from app.platform.bodies import check_json
from app.platform.errors import Invalid

JsonBody = TypeVar("JsonBody", bound=BaseModel)

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class _Parameters(ReadOptions):
    dry_run: bool = False


@dataclass(frozen=True)
class Upload:
    file: File
    dry_run: bool
    declared_json: bool

    def json_or_file(self, model: type[JsonBody]) -> JsonBody | File:
        """The content decides: clients send files under every content type, and JSON under several."""
        head = self.file.content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
        looks_like_json = head.startswith(b"[") or b'{"' in head or b"{\n" in head
        if head.startswith(b"PK") or not (head.startswith(b"{") or (self.declared_json and looks_like_json)):
            return self.file
        text = decode(self.file.content)[0]
        check_json(text)
        for name in self.file.options.model_dump(exclude_none=True):
            if name in ReadOptions.model_fields:
                raise Invalid(f"`{name}` is for files. A JSON body states its own times and units.", name)
        try:
            return model.model_validate_json(text)
        except ValidationError as error:
            raise RequestValidationError(error.errors(include_input=False)) from None


def _about_files(description: str) -> Any:
    return Query(description=f"For files: {description}")


@dataclass(frozen=True)
class _InQuery:
    dry_run: Annotated[bool, Query(description="Check and answer with 200, but store nothing.")] = False
    timezone: Annotated[
        str | None, _about_files("the zone of times that carry none, such as `UTC` or `Europe/Helsinki`.")
    ] = None
    date_order: Annotated[
        DateOrder | None, _about_files("whether 05/04/2025 is day first (`dmy`) or month first (`mdy`).")
    ] = None
    decimal: Annotated[
        DecimalMark | None, _about_files("the decimal mark, where a number such as 1,234 leaves it open.")
    ] = None
    column: Annotated[
        str | None,
        _about_files("the name of the value column, or `name*` for one set of quantiles or members."),
    ] = None
    time_column: Annotated[str | None, _about_files("the name of the time column.")] = None
    unit: Annotated[
        str | None, _about_files("the unit, if the header names none, such as `kW` or `km/h`.")
    ] = None
    resolution: Annotated[
        str | None, _about_files("how long each row lasts, such as `PT15M`, if the times do not show it.")
    ] = None
    stamps: Annotated[
        Stamps | None,
        _about_files(
            "whether a row's time is the `start` or the `end` of its step, or a `change` to a value "
            "that holds "
            "until the next row."
        ),
    ] = None
    sheet: Annotated[str | None, _about_files("the name of the workbook's sheet.")] = None
    area: Annotated[str | None, _about_files("the bidding zone whose prices to take: `FI` unless given.")] = (
        None
    )
    where: Annotated[
        str | None, _about_files("the rows to read, as `column=value`. Join several conditions with `;`.")
    ] = None
    cumulative: Annotated[
        bool | None,
        _about_files("whether the values are a meter's running total, whose differences are read."),
    ] = None
    energy_column: Annotated[
        str | None, _about_files("the name of the column of a store's state of charge, or `none`.")
    ] = None
    energy_unit: Annotated[
        str | None, _about_files("the unit of that column: `percent`, `fraction`, `kWh` or `MWh`.")
    ] = None
    id_column: Annotated[
        str | None, _about_files("with many DERs under each other, the column of their meter ids or names.")
    ] = None


async def _upload(request: Request, response: Response, query: Annotated[_InQuery, Depends()]) -> Upload:
    given = asdict(query)
    # A misspelt `dry_run` would store, and a misspelt `unit` would store the wrong figures.
    for name in request.query_params.keys() - given.keys():
        for meant in get_close_matches(name[:50].lower(), given, n=1, cutoff=0.8):
            raise Invalid(f"There is no parameter {quoted(name)}. Did you mean `{meant}`?")
    content, fields = await _file_and_fields(request)
    given |= fields
    try:
        parameters = _Parameters.model_validate(
            {name: value for name, value in given.items() if value not in (None, "")}
        )
    except ValidationError as error:
        raise RequestValidationError(error.errors(include_input=False)) from None
    declared_json = "json" in request.headers.get("content-type", "").lower()
    if dry_run := query.dry_run or parameters.dry_run:
        response.status_code = 200
    return Upload(File(content, parameters), dry_run, declared_json)


Posted = Annotated[Upload, Depends(_upload)]


async def read_file_body(request: Request) -> bytes:
    """One file of any kind, raw or as multipart."""
    return (await _file_and_fields(request))[0]


async def _file_and_fields(request: Request) -> tuple[bytes, dict[str, str]]:
    """Of a multipart body, the one file, whatever its part is named, and the other parts as parameters."""
    body = await request.body()
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    if not is_form or not body.lstrip().startswith(b"--"):
        return body, {}
    async with request.form(max_files=10, max_fields=50) as form:
        files = [await part.read() for _, part in form.multi_items() if isinstance(part, UploadFile)]
        fields = {name: part for name, part in form.multi_items() if isinstance(part, str)}
    if not files and "file" in fields:
        files = [fields.pop("file").encode()]
    if len(files) != 1:
        raise Invalid(f"A multipart body must hold one file, and this one holds {len(files)}.")
    return files[0], fields


def upload_route(
    body: type[BaseModel], receipt: type[BaseModel], examples: dict[str, Any], csv_example: str
) -> dict[str, Any]:
    """The settings of a route that stores what is `Posted`."""
    return {
        "status_code": 201,
        "responses": {200: {"model": receipt, "description": "A dry run."}},
        "openapi_extra": json_or_file_body(body, examples, csv_example),
    }


def json_or_file_body(model: type[BaseModel], examples: dict[str, Any], csv_example: str) -> dict[str, Any]:
    """`openapi_extra` for a route that takes `Posted`. `examples` are JSON bodies by title."""
    schema = model.model_json_schema()
    binary = {"type": "string", "format": "binary"}
    form = {"type": "object", "required": ["file"], "properties": {"file": binary}}
    content = {
        "application/json": {
            "schema": _inlined(schema, schema.pop("$defs", {})),
            "examples": {title: {"value": example} for title, example in examples.items()},
        },
        "text/csv": {"schema": {"type": "string"}, "example": csv_example},
        _XLSX: {"schema": binary},
        "multipart/form-data": {"schema": form},
    }
    return {"requestBody": {"required": True, "content": content}}


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        return [_inlined(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    target = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else {}
    return {key: _inlined(value, definitions) for key, value in (target | schema).items() if key != "$ref"}
