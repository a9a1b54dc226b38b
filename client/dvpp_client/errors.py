"""What a call raises."""

import httpx
from pydantic import BaseModel, ValidationError


class ClientError(Exception):
    """The base of both errors below."""


class Unreachable(ClientError):
    """No attempt got an answer. A change may or may not have been made."""


class _Fault(BaseModel):
    field: str
    message: str


class _Problem(BaseModel):
    detail: str
    errors: list[_Fault] = []


class ApiError(ClientError):
    """The service's problem details. `fields` has the message for each field at fault."""

    def __init__(self, response: httpx.Response) -> None:
        try:
            problem = _Problem.model_validate_json(response.content)
        except ValidationError:  # a proxy's own page
            problem = _Problem(detail=response.reason_phrase)
        self.status = response.status_code
        self.detail = problem.detail
        self.fields = {fault.field: fault.message for fault in problem.errors}
        self.request_id: str | None = response.headers.get("X-Request-ID")
        super().__init__(f"{self.status}: {self.detail}")
