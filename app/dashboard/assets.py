"""The stylesheet and scripts: compressed once, and cached under an address that names their content."""

import gzip
import hashlib
import mimetypes
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, Request, Response

from app.dashboard.urls import url
from app.platform.errors import NotFound

router = APIRouter()


@dataclass(frozen=True)
class _Asset:
    path: Path

    @cached_property
    def content(self) -> bytes:
        return self.path.read_bytes()

    @cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.content, compresslevel=6, mtime=0)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:12]


@cache
def _assets() -> dict[str, _Asset]:
    # Found without importing plotly, which is slow.
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return {path.name: _Asset(path) for path in (plotly, *(Path(__file__).parent / "static").iterdir())}


def asset_url(name: str) -> str:
    return url("static", name, v=_assets()[name].digest)


@router.get("/static/{name}")
def get_asset(name: str, request: Request, v: str = "") -> Response:
    asset = _assets().get(name)
    if asset is None:
        raise NotFound("There is no such file.")
    caching = "public, max-age=31536000, immutable" if v == asset.digest else "no-cache"
    headers, media_type = {"Cache-Control": caching, "Vary": "Accept-Encoding"}, mimetypes.guess_type(name)[0]
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(asset.compressed, 200, headers | {"Content-Encoding": "gzip"}, media_type)
    return Response(asset.content, 200, headers, media_type)
