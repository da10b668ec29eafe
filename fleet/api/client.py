"""Talks to a running `fleet serve`."""

import json
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self
from urllib.parse import quote

import httpx

from fleet.errors import RunError
from specs.errors import InputError

URL = "http://127.0.0.1:8700"
FINAL = ("served", "rejected", "cancelled")
View = dict[str, Any]
_POLL_SECONDS = 0.2
# `follow` outlasts a restart of the service, if it takes no longer than this.
_OUTAGE_SECONDS = 60


class Client:
    """`url` defaults to FLEET_URL or the local service, and `token` to FLEET_TOKEN.

    What the service refuses raises InputError. If it is away or overloaded, RunError.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self.url = url or os.environ.get("FLEET_URL") or URL
        token = (token or os.environ.get("FLEET_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("the token goes in a header, so it must be printable ASCII.")
        try:
            base = httpx.URL(self.url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise InputError(f"--url must look like {URL}, not {self.url}.")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(60, connect=5),
            trust_env=base.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy for those
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(self, pickup: str | int | None = None, **fields: Any) -> View:
        """Ask for one ride. The fields are a request file's: `dropoff`, `spec`, `seats`, ..."""
        view: View = self._call("POST", "requests", _named({"pickup": pickup, **fields}))
        return view

    def submit_all(self, requests: Sequence[Mapping[str, Any]]) -> list[View]:
        """They are taken whole or not at all."""
        views: list[View] = self._call("POST", "requests", list(map(_named, requests)))
        return views

    def request(self, id: str) -> View:
        return dict(self._call("GET", f"requests/{quote(id, safe='')}"))

    def follow(self, id: str, timeout: float | None = None) -> Iterator[View]:
        """The request each time that its status or vehicle changes, up to its outcome."""
        began = heard = time.monotonic()
        last = None
        while not last or last[0] not in FINAL:
            if timeout is not None and time.monotonic() > began + timeout:
                raise TimeoutError(f"request {id} has no outcome after {timeout:g} s.")
            try:
                view, heard = self.request(id), time.monotonic()
            except RunError:
                if not last or time.monotonic() > heard + _OUTAGE_SECONDS:
                    raise
            if (view["status"], view["vehicle"]) == last:
                time.sleep(_POLL_SECONDS)
            else:
                last = view["status"], view["vehicle"]
                yield view

    def wait(self, id: str, timeout: float | None = None) -> View:
        """The request, once it is served, rejected or cancelled."""
        return list(self.follow(id, timeout))[-1]

    def cancel(self, id: str) -> View:
        return dict(self._call("DELETE", f"requests/{quote(id, safe='')}"))

    def status(self) -> View:
        return dict(self._call("GET", "status"))

    def scale(self, *, vehicles: int | None = None, actors: int | None = None) -> View:
        return dict(self._call("PUT", "scale", {"vehicles": vehicles, "actors": actors}))

    def vehicles(self) -> list[View]:
        return list(self._call("GET", "vehicles"))

    def vehicle(self, id: str) -> View:
        return dict(self._call("GET", f"vehicles/{quote(id, safe='')}"))

    def join(self, node: str | int, *, id: str | None = None, seats: int | None = None) -> View:
        return dict(self._call("POST", "vehicles", {"id": id, "node": node, "seats": seats}))

    def retire(self, id: str) -> View:
        return dict(self._call("DELETE", f"vehicles/{quote(id, safe='')}"))

    def _call(self, method: str, path: str, body: object = None) -> Any:
        content, headers = json.dumps(body), {"Content-Type": "application/json"}
        try:
            response = self._http.request(
                method, f"v1/{path}", content=None if body is None else content, headers=headers
            )
            answer = response.json()
        except httpx.HTTPError as error:
            raise RunError(
                f"no answer from {self.url} ({error}). Is `fleet serve` running?"
            ) from None
        except ValueError:
            raise RunError(f"{self.url} does not answer as fairfleet does.") from None
        if response.is_success:
            return answer
        detail = answer.get("detail") if isinstance(answer, dict) else response.reason_phrase
        ours = response.is_client_error and response.status_code != 429
        raise (InputError if ours else RunError)(detail)


def _named(request: Mapping[str, Any]) -> View:
    """With an id, a request can be sent again without becoming a second ride."""
    name = request.get("id")
    # With a letter first, no spreadsheet takes the id for a number.
    return {**request, "id": f"r{uuid.uuid4().hex[:12]}" if name in (None, "") else name}
