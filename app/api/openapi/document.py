"""Completes the document that FastAPI derives."""

import json
import re
from collections.abc import Iterator
from http import HTTPStatus

from app.api import idempotency
from app.api.openapi import wording
from app.api.openapi.operations import roles_of
from app.api.openapi.refusals import Json, problem_schemas, refusals_of, shared_responses

_IDEMPOTENCY_KEY = {
    "name": idempotency.HEADER,
    "in": "header",
    "description": "Any text that is new for each request, best a random UUID. For 24 hours, a repeat of the "
    "request gets the first reply and creates nothing.",
    "schema": {"type": "string", "pattern": idempotency.KEY_PATTERN},
}
_REPLAYED = {"description": "Present if this is the stored reply.", "schema": {"enum": ["true"]}}


def complete(derived: Json) -> Json:
    # A generated client names its classes after the schemas: `Page_DerOut_` becomes `DerPage`.
    spec: Json = json.loads(re.sub(r"\bPage_(\w+?)(?:Out)?_\b", r"\1Page", json.dumps(derived)))
    components, tags = spec["components"], []
    for path, methods in spec["paths"].items():
        for operation in methods.values():
            _complete_operation(path, operation)
            tags += operation["tags"]
    for unused in ("HTTPValidationError", "ValidationError"):
        del components["schemas"][unused]
    components["schemas"] = dict(sorted((components["schemas"] | problem_schemas()).items()))
    components["responses"] = shared_responses()
    components["parameters"] = {"IdempotencyKey": _IDEMPOTENCY_KEY}
    for name, schema in components["schemas"].items():
        schema["title"] = name
    for node in _nodes(spec):
        _complete_schema(node)
    spec["info"]["description"] = wording.INTRODUCTION
    spec["tags"] = [{"name": tag, "description": wording.TAGS.get(tag, "")} for tag in dict.fromkeys(tags)]
    return spec


def _complete_operation(path: str, operation: Json) -> None:
    words = wording.in_words(operation["operationId"])
    operation["summary"] = words[0].upper() + words[1:]
    if "security" in operation:
        operation["x-roles"] = list(roles_of(operation["operationId"]))
    for parameter in operation.get("parameters", ()):
        _complete_parameter(parameter)
    if content := operation.get("requestBody", {}).get("content"):
        _complete_body(content)
    replies = {status: reply for status, reply in operation["responses"].items() if status < "300"}
    for status, reply in replies.items():
        if reply["description"] == "Successful Response":
            reply["description"] = f"{HTTPStatus(int(status)).phrase}."
        if int(status) in idempotency.CREATING_STATUSES:
            reply["headers"] = {idempotency.REPLAYED_HEADER: _REPLAYED}
            operation.setdefault("parameters", []).append({"$ref": "#/components/parameters/IdempotencyKey"})
    operation["responses"] = dict(sorted((replies | refusals_of(path, operation)).items()))


def _complete_body(content: Json) -> None:
    if "application/json" not in content:  # a file, read under any type. Generators know only this one.
        content["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}
    elif "anyOf" in (schema := content["application/json"]["schema"]):
        _drop_null(schema)


def _drop_null(schema: Json) -> None:
    """A parameter or a whole body is left out, never null. Generated clients fail on one that may be both."""
    if len(choices := [choice for choice in schema.get("anyOf", ()) if choice != {"type": "null"}]) == 1:
        del schema["anyOf"]
        schema.update(choices[0])
    schema.pop("title", None)


def _complete_parameter(parameter: Json) -> None:
    name, schema = parameter["name"], parameter["schema"]
    _drop_null(schema)
    schema.pop("description", None)
    if parameter["in"] == "path":
        parameter.setdefault("description", f"The {wording.in_words(name.removesuffix('_id'))}'s id.")
    elif name in wording.QUERY_PARAMETERS:
        parameter.setdefault("description", wording.QUERY_PARAMETERS[name])
    # The interactive docs would fill in an optional parameter's example, and so send it.
    if not parameter["required"] and (examples := schema.pop("examples", None)):
        parameter["description"] += f" For example `{examples[0]}`."


def _nodes(node: object) -> Iterator[Json]:
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _nodes(child)


def _complete_schema(schema: Json) -> None:
    if schema.get("type") == "object":
        for name, field in schema.get("properties", {}).items():
            _complete_field(name, field)
    for choice in schema.get("anyOf", ()):
        if "const" in choice:  # a generated client would refuse the other choices
            choice["enum"] = [choice.pop("const")]


def _complete_field(name: str, field: Json) -> None:
    field.pop("title", None)
    first = field.get("anyOf", [field])[0]
    example: object = wording.EXAMPLES_BY_FORMAT.get(first.get("format"))
    unit = next((unit for ending, unit in wording.UNITS.items() if f"_{name}".endswith(ending)), None)
    if unit is not None:
        field["x-unit"] = unit[0]
    if unit is not None and first.get("type") == "number":
        example = unit[1]
    if example is not None and not {"examples", "default"} & (field.keys() | first.keys()):
        field["examples"] = [example]
    if "default" in field:
        _move_default(field)


def _move_default(field: Json) -> None:
    """Generators mistake a field's `default`: they require the field, or always send it, or give up on it.

    Sent, it would also override what the service derives from other fields, such as a pool's `rules`.
    """
    if (default := field.pop("default")) is not None:
        field["x-default"] = default
        field.setdefault("examples", [default])
        words = f"The default is `{json.dumps(default, ensure_ascii=False)}`."
        field["description"] = f"{field.get('description', '')} {words}".lstrip()
