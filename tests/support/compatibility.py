"""Finds the changes between two OpenAPI documents that would break a client of the earlier one."""

from dataclasses import dataclass

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    """Each in words, with its place."""
    return [
        f"{method.upper()} {path}: {change}"
        for path, methods in old["paths"].items()
        for method, operation in methods.items()
        for change in _operation_changes(old, new, operation, new["paths"].get(path, {}).get(method))
    ]


def _operation_changes(old_spec, new_spec, old, new):
    if new is None:
        yield "removed"
        return
    if old["operationId"] != new["operationId"]:
        yield "operation id changed"
    if "security" in new and "security" not in old:
        yield "now needs a key"
    if "security" in new:
        yield from (f"closed to {role}" for role in old.get("x-roles", ()) if role not in new["x-roles"])
    inputs, outputs = (
        _Schemas(old_spec, new_spec, is_input=True),
        _Schemas(old_spec, new_spec, is_input=False),
    )
    yield from inputs.changes(_parameters(old_spec, old), _parameters(new_spec, new), "parameters")
    old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
    if new_body.get("required") and not old_body.get("required"):
        yield "body is now required"
    yield from inputs.content_changes(_null_as_absent(old_body), new_body, "body")
    for status, reply in old["responses"].items():
        if status in new["responses"]:
            replies = resolve(old_spec, reply), resolve(new_spec, new["responses"][status])
            yield from outputs.content_changes(*replies, f"reply {status}")
        elif status.startswith("2"):
            yield f"reply {status} removed"


def _null_as_absent(body):
    """Release 1.0.0 also spelt "no body" as null. test_bodies holds the service to that."""
    match body.get("content"):
        case {"application/json": {"schema": {"anyOf": [schema, {"type": "null"}]}}}:
            return body | {"content": {"application/json": {"schema": schema}}}
    return body


def resolve(spec, node):
    if "$ref" not in node:
        return node
    _, _, section, name = node["$ref"].split("/")
    return spec["components"][section][name] | {key: value for key, value in node.items() if key != "$ref"}


def _default(schema):
    return schema.get("default", schema.get("x-default"))


def _parameters(spec, operation):
    """As the schema of one object."""
    found = {f"{p['in']}.{p['name']}": p for p in (resolve(spec, p) for p in operation.get("parameters", ()))}
    return {
        "type": "object",
        "properties": {name: parameter["schema"] for name, parameter in found.items()},
        "required": [name for name, parameter in found.items() if parameter.get("required")],
    }


def _branches(spec, schema):
    """The alternatives that a schema allows, with the enumerations of one type joined."""
    schema = resolve(spec, schema)
    if "const" in schema:
        return [schema | {"enum": [schema["const"]]}]
    if not (choices := schema.get("anyOf") or schema.get("oneOf")):
        return [schema]
    branches = [branch for choice in choices for branch in _branches(spec, choice)]
    words = [branch for branch in branches if "enum" in branch and branch.get("type") == "string"]
    joined = [{"type": "string", "enum": [word for branch in words for word in branch["enum"]]}]
    return [branch for branch in branches if branch not in words] + (joined if words else [])


@dataclass(frozen=True)
class _Schemas:
    """An input may only come to allow more, and a reply to promise more or gain enumerated values."""

    old_spec: dict
    new_spec: dict
    is_input: bool

    def content_changes(self, old, new, place):
        for media_type, media in old.get("content", {}).items():
            if media_type not in new.get("content", {}):
                yield f"{place} as {media_type} removed"
            else:
                yield from self.changes(
                    media.get("schema", {}), new["content"][media_type].get("schema", {}), place
                )

    def changes(self, old, new, place):
        if self.is_input and _default(old) not in (None, _default(new)):
            yield f"{place}: default changed"
        olds, news = _branches(self.old_spec, old), _branches(self.new_spec, new)
        # Whatever one side may send, the other must take.
        sent, taken = (olds, news) if self.is_input else (news, olds)
        for branch in sent:
            kind = branch.get("type")
            fitting = [
                t for t in taken if t.get("type") in (kind, None, "number" if kind == "integer" else kind)
            ]
            pairs = [(branch, other) if self.is_input else (other, branch) for other in fitting]
            found = [list(self._branch_changes(*pair, place)) for pair in pairs]
            yield from min(found, key=len, default=[f"{place}: type changed"])

    def _branch_changes(self, old, new, place):
        if "enum" in new:
            yield from (f"{place}: value {v} removed" for v in old.get("enum", ()) if v not in new["enum"])
        narrow, wide = (new, old) if self.is_input else (old, new)
        for keyword in ("format", "pattern"):
            if keyword in narrow and narrow[keyword] != wide.get(keyword):
                yield f"{place}: {keyword} changed"
        if self.is_input:
            yield from _tightened(old, new, place)
        for name in set(narrow.get("required", ())) - set(wide.get("required", ())):
            if name in new.get("properties", {}):
                yield f"{place}.{name} is now {'required' if self.is_input else 'optional'}"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.changes(field, new["properties"][name], f"{place}.{name}")
            else:
                yield f"{place}.{name} removed"
        for keyword in ("items", "additionalProperties"):
            if isinstance(old.get(keyword), dict):
                element = new.get(keyword)
                yield from self.changes(
                    old[keyword], element if isinstance(element, dict) else {}, f"{place}[]"
                )


def _tightened(old, new, place):
    if "enum" in new and "enum" not in old:
        yield f"{place}: now an enumeration"
    for bounds, sign in ((LOWER_BOUNDS, 1), (UPPER_BOUNDS, -1)):
        for bound in bounds:
            if bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
                yield f"{place}: {bound} tightened"
