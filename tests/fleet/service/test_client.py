"""The client, against a real service behind connections that fail, proxies and nginx."""

import contextlib
import http.server
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest

import fleet
from fleet.service import limits
from tests.support import maps
from tests.support.services import Server, eventually

LOCAL = "--runtime", "local", "--vehicles", 3, "--pace", 100
TOKEN = "a-token-for-this-test"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("service"), maps.grid(), *LOCAL) as running:
        yield running


@pytest.fixture(autouse=True)
def no_pauses_or_proxies(monkeypatch):
    monkeypatch.setattr("fleet.api.connection._PAUSES", (0, 0, 0))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def total(server):
    return sum(server.client.status()["requests"].values())


@contextlib.contextmanager
def go_between(server, failures):
    """Passes calls on. Each of `failures` is a status to give instead of the answer, or None."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            headers = {"Content-Type": "application/json"}
            answer = server.http.post(httpx.URL(self.path).path, content=body, headers=headers)
            if not failures:
                self.send_response(answer.status_code)
                self.end_headers()
                self.wfile.write(answer.content)
            elif status := failures.pop():
                self.send_error(status)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as between:
        threading.Thread(target=between.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{between.server_port}"
        finally:
            between.shutdown()


def test_a_lost_answer_books_one_ride(server):
    before = total(server)
    with go_between(server, [None, 502, 504]) as url, fleet.Client(url) as client:
        view = client.submit(0, dropoff=8)
    assert (server.client.request(view["id"])["dropoff"], total(server)) == ("8", before + 1)


def test_if_every_answer_is_lost_the_error_tells_the_ids(server):
    before, rides = total(server), [{"pickup": 0, "dropoff": 8}, {"pickup": 1}]
    with go_between(server, [None] * 4) as url, fleet.Client(url) as client:
        with pytest.raises(fleet.RunError, match="and 1 more, all or none, may have") as lost:
            client.submit_all(rides)
        assert lost.value.ids[0] in str(lost.value)
        client.submit_all([ride | {"id": n} for ride, n in zip(rides, lost.value.ids, strict=True)])
    assert total(server) == before + 2


def test_a_vehicle_with_no_id_is_not_sent_twice(server):
    with go_between(server, [None]) as url, pytest.raises(fleet.RunError), fleet.Client(url) as c:
        c.join(0)
    assert server.client.status()["vehicles"] == 4


@pytest.mark.parametrize("nullable", [False, True])
def test_rows_from_pandas(server, nullable):
    first = 100 * (1 + nullable)
    columns = {"id": [None, None, first], "pickup": [0, 0, 1], "dropoff": [8, 8, None]}
    frame = pd.DataFrame(
        columns | {"seats": [2, 2, None], "dwell": pd.to_timedelta([0, None, 5], "s")}
    )
    frame = frame.convert_dtypes() if nullable else frame
    views = server.client.submit_all(row for _, row in frame.iterrows())
    views += server.client.submit_all(frame.to_dict("records"))
    assert len({view["id"] for view in views}) == 5
    shown = [(view["pickup"], view["dropoff"], view["seats"], view["dwell"]) for view in views]
    assert shown == [("0", "8", 2, 0), ("0", "8", 2, 0), ("1", "", 1, 5)] * 2
    assert server.client.request(np.int64(first))["id"] == str(first)


def test_numpys_numbers_are_taken_and_nan_is_no_id(server):
    dwell = np.timedelta64(2 * 10**9, "ns")
    view = server.client.submit(np.int32(1), seats=np.int64(2), max_wait=np.float32(9), dwell=dwell)
    assert (view["pickup"], view["seats"], view["max_wait"], view["dwell"]) == ("1", 2, 9, 2)
    headers = {"Content-Type": "application/json"}
    answer = server.http.post("/v1/requests", content='{"pickup": 0, "id": NaN}', headers=headers)
    assert (answer.status_code, "no name" in answer.text) == (422, True)


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "LOCALHOST", "127.0.0.2", "127.1", "0.0.0.0", "[::1]"]
)
@pytest.mark.parametrize("proxy", ["http://127.0.0.1:9", "socks4://127.0.0.1:9", "http://[bad"])
def test_no_proxy_is_used_for_this_machine(monkeypatch, host, proxy):
    for name in "HTTP_PROXY", "https_proxy", "ALL_PROXY":
        monkeypatch.setenv(name, proxy)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://{host}:{unused.getsockname()[1]}"
        with pytest.raises(fleet.RunError, match=re.escape(f"no answer from {url} (")):
            fleet.Client(url).status()


def test_a_proxy_is_used_for_other_machines_and_its_status_is_shown(server, monkeypatch):
    # Only the proxy is ever connected to, and it knows no server but ours.
    with go_between(server, [407]) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy)
        monkeypatch.setenv("ALL_PROXY", "socks4://127.0.0.1:9")
        monkeypatch.setenv("NO_PROXY", "[::1],other.invalid")
        with fleet.Client("http://fleet.invalid") as client:
            with pytest.raises(fleet.RunError, match=r"407 Proxy Authentication.*HTTP_PROXY"):
                client.submit(0)
            assert client.submit(2)["pickup"] == "2"
    with pytest.raises(fleet.InputError, match="ALL_PROXY must name"):
        fleet.Client("https://fleet.invalid")


@pytest.mark.parametrize("name", ["Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Proto"])
def test_with_no_token_a_proxy_is_refused(server, name):
    answer = server.http.get("/v1/status", headers={name: "127.0.0.1"})
    assert (answer.status_code, "FLEET_TOKEN" in answer.text) == (403, True)


def test_an_event_id_beyond_the_end_is_refused(server):
    beyond = str(server.client.status()["last_event"] + 10_000)
    for given in {"params": {"after": beyond}}, {"headers": {"Last-Event-ID": beyond}}:
        with server.http.stream("GET", "/v1/events", **given) as answer:
            assert answer.status_code == 409


def test_readers_that_come_at_once_keep_to_the_limit(server):
    def status_of(link):
        return int(link.recv(12)[9:])

    with contextlib.ExitStack() as stack:
        address = "127.0.0.1", httpx.URL(server.url).port
        count = limits.EVENT_READERS + 30
        links = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(count)]
        for link in links:
            link.sendall(b"GET /v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert sorted(map(status_of, links)) == [200] * limits.EVENT_READERS + [429] * 30
    eventually(lambda: server.http.get("/v1/events?follow=false").status_code == 200)


@contextlib.contextmanager
def nginx(folder, server):
    """With the manual's own lines."""
    if not (
        program := shutil.which("nginx") or shutil.which("nginx", path=Path(sys.executable).parent)
    ):
        pytest.skip("needs nginx")
    manual = (Path(__file__).parents[3] / "docs" / "http.md").read_text("utf-8")
    lines = re.search(r"(?s)```nginx\n(.*?)```", manual)[1].replace(
        "http://127.0.0.1:8700", server.url
    )
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    paths = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {paths}"
        f"server {{ listen 127.0.0.1:{port}; {lines} }} }}"
    )
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "errors"]) as process:
        try:
            eventually(lambda: (folder / "pid").exists(), seconds=20)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def test_the_manuals_proxy_refuses_all_if_the_token_is_forgotten(tmp_path, server):
    with nginx(tmp_path, server) as url, pytest.raises(fleet.InputError, match="needs a token"):
        fleet.Client(url).status()


@pytest.mark.parametrize("proxied", [False, True])
def test_events_come_at_once_and_a_stream_that_is_cut_short_is_an_error(tmp_path, grid, proxied):
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Server(tmp_path, grid, *LOCAL, env={"FLEET_TOKEN": TOKEN}))
        url = stack.enter_context(nginx(tmp_path, server)) if proxied else server.url
        assert httpx.get(f"{url}/v1/status").status_code == 401
        headers = {"Authorization": f"Bearer {TOKEN}"}
        lines = stack.enter_context(
            httpx.stream("GET", f"{url}/v1/events", headers=headers)
        ).iter_lines()
        fleet.Client(url, TOKEN).submit(0, dropoff=2)
        assert any('"served"' in line for line in lines)
        assert '"served"' in httpx.get(f"{url}/v1/events?follow=false", headers=headers).text
        with ThreadPoolExecutor() as pool:
            stopped = pool.submit(server.stop)
            assert ": cut short, as the service is stopping." in lines
            with pytest.raises(httpx.RemoteProtocolError, match="incomplete"):
                list(lines)
        assert (stopped.result(), server.log.read_text()) == (0, "")
