"""A client for tests: real HTTP under /v1, as the holder of one key."""

import httpx


class Api:
    """`api.get(path)` returns the JSON of a reply that must be a success; `api.http` is the plain client."""

    def __init__(self, http, key=None):
        self.http = http
        self.key = key

    def with_key(self, key):
        return Api(self.http, key)

    def with_role(self, role):
        return self.with_key(self.post("/keys", {"role": role})["api_key"])

    def send(self, method, path, json=None, *, headers=None, **options):
        """The raw reply, whatever its status."""
        auth = {"Authorization": f"Bearer {self.key}"} if self.key else {}
        return self.http.request(method, f"/v1{path}", json=json, headers=auth | (headers or {}), **options)

    def get(self, path, **params):
        return _success(self.send("GET", path, params=params or None))

    def post(self, path, json=None, **options):
        return _success(self.send("POST", path, json, **options))

    def put(self, path, json=None, **options):
        return _success(self.send("PUT", path, json, **options))

    def patch(self, path, json):
        return _success(self.send("PATCH", path, json))

    def refused(self, status, method, path, json=None, **options):
        """The `detail` of a reply that must be a problem with this status."""
        reply = self.send(method, path, json, **options)
        assert reply.status_code == status, reply.text
        assert reply.headers["content-type"] == "application/problem+json"
        return reply.json()["detail"]

    def create_pool(self, **settings):
        return self.post("/pools", {"name": "Test pool", "mode": "replay", "auto_approve": True} | settings)[
            "id"
        ]

    def invite_owner(self, pool_id, name="Test owner"):
        """A client for a new owner in the pool, with its id as `owner_id`."""
        code = self.post(f"/pools/{pool_id}/invites")["code"]
        created = self.with_key(None).post("/owners", {"name": name, "invite_code": code})
        owner = self.with_key(created["api_key"])
        owner.owner_id = created["id"]
        return owner

    def register_der(self, pool_id, kind="wind", rated_power_mw=20, **fields):
        body = {"pool_id": pool_id, "name": kind, "kind": kind, "rated_power_mw": rated_power_mw}
        return self.post("/ders", body | fields)["id"]


def open_http(base_url):
    return httpx.Client(base_url=base_url, timeout=120, trust_env=False)


def _success(reply):
    assert reply.is_success, (
        f"{reply.request.method} {reply.request.url.path}: {reply.status_code} {reply.text}"
    )
    return reply.json() if reply.content else None
