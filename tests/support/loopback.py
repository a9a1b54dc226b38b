"""A small HTTP server on loopback, to stand in for an outside service."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest


@dataclass
class Request:
    path: str
    query: dict
    headers: object
    body: bytes


@dataclass
class Loopback:
    """`answer(request)` gives (status, body) or (status, body, headers), or None to hang up.

    Whatever is in `first` is used up before it.
    """

    answer: object
    url: str = ""
    first: list = field(default_factory=list)
    requests: list = field(default_factory=list)


@contextmanager
def serving(answer):
    service = Loopback(answer)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            request = Request(address.path, dict(parse_qsl(address.query)), self.headers, body)
            service.requests.append(request)
            reply = service.first.pop(0) if service.first else service.answer(request)
            if reply is None:
                return
            status, content, *headers = reply
            self.send_response(status)
            for name, value in (headers[0] if headers else {}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content if isinstance(content, bytes) else json.dumps(content).encode())

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        service.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield service
        finally:
            server.shutdown()
            thread.join()
