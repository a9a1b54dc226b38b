"""The dashboard's addresses."""

import re
from urllib.parse import parse_qsl, urlencode

ROOT = "/dashboard"
_OWN_PAGE = re.compile(rf"{ROOT}/[\w/-]*(\?[!-~]*)?", re.ASCII)


def url(*parts: object, **query: object) -> str:
    return with_query(f"{ROOT}/{'/'.join(map(str, parts))}", **query)


def with_query(address: str, /, **changes: object) -> str:
    """A value of None removes its parameter."""
    path, _, query = address.partition("?")
    kept = [(name, value) for name, value in parse_qsl(query) if name not in changes]
    pairs = kept + [(name, str(value)) for name, value in changes.items() if value is not None]
    return f"{path}?{urlencode(pairs)}" if pairs else path


def own_page(address: str | None) -> str:
    """The address if it is one of ours, so that no link can use us to redirect elsewhere."""
    return address if address and _OWN_PAGE.fullmatch(address) else url()
