"""The service under load, after faults, and over a day. Every history is exported and verified."""

import gc
import json
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import psutil

import fleet
from benchmarks.harness import Rows, hour


@contextmanager
def _service(state: Path, *flags: object) -> Iterator[tuple[fleet.Client, psutil.Process]]:
    network, _, vehicles = hour("manhattan", 2000)
    files = "--network", network, "--vehicles", vehicles, "--state", state
    line = [sys.executable, "-m", "fleet", "serve", "--json", "--port", 0, *files, *flags]
    with psutil.Popen(list(map(str, line)), stdout=subprocess.PIPE) as server:
        try:
            with fleet.Client(json.loads(server.stdout.readline())["url"]) as client:
                yield client, server
        finally:
            server.terminate()


def _verify(state: Path, requests: int) -> None:
    summary = fleet.export(state, state.with_name("run"), force=True)
    verdict = fleet.verify(state.with_name("run"))
    if not verdict.ok or summary["requests"] != requests:
        raise RuntimeError(f"{requests} were acknowledged, and the export has {verdict}")


def _trips(file: str) -> list[dict[str, Any]]:
    return (
        pl.read_csv(hour("manhattan", 2000)[0] / file)
        .select("time", "pickup", "dropoff")
        .to_dicts()
    )


def _untimed(trips: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{"pickup": trip["pickup"], "dropoff": trip["dropoff"]} for trip in trips]


def _seconds_until(client: fleet.Client, holds: Callable[[dict[str, Any]], object]) -> float:
    began = time.perf_counter()
    while not holds(client.status()):
        if time.perf_counter() > began + 900:
            raise TimeoutError(client.status())
        time.sleep(0.02)
    return time.perf_counter() - began


def _is_resolved(status: dict[str, Any]) -> bool:
    return not any(status["requests"][name] for name in ("waiting", "assigned", "riding"))


def steady_load(scratch: Path) -> Rows:
    """100 requests a second for two minutes, at pace 1. Latency counts from when each was due."""
    trips, lags = _untimed(_trips("day1-18h.csv")[:12_000]), []
    with _service(scratch / "state") as (client, _), ThreadPoolExecutor(32) as pool:

        def latency(trip: dict[str, Any], due: float) -> float:
            client.submit(**trip)
            return time.perf_counter() - due

        gc.freeze()  # or this process's own collections would count as latency
        began, answers = time.perf_counter(), []
        for at, trip in enumerate(trips):
            time.sleep(max(0, began + at / 100 - time.perf_counter()))
            answers.append(pool.submit(latency, trip, began + at / 100))
            if at % 10 == 0:
                lags.append(pool.submit(client.status))
        latencies = 1000 * np.array([answer.result() for answer in answers])
        lag = max(status.result()["lag"] for status in lags)
    _verify(scratch / "state", len(trips))
    percentiles = {f"p{p}, ms": f"{np.percentile(latencies, p):.0f}" for p in (50, 99, 100)}
    yield {"requests": f"{len(trips):,}", **percentiles, "greatest lag, s": lag}


def burst(scratch: Path) -> Rows:
    """10,000 requests in one list, at pace 100."""
    with _service(scratch / "state", "--pace", 100) as (client, _):
        trips, began = _untimed(_trips("day1-18h.csv")[:10_000]), time.perf_counter()
        client.submit_all(trips)
        row = {"acknowledged in, s": f"{time.perf_counter() - began:.1f}"}
        row["resolved in, s"] = f"{_seconds_until(client, _is_resolved):.0f}"
        counts = client.status()["requests"]
    _verify(scratch / "state", len(trips))
    yield row | {name: f"{counts[name]:,}" for name in ("served", "rejected")}


def scaling(scratch: Path) -> Rows:
    """Changes of a large fleet at pace 1. With each, 2,000 requests come."""
    trips, sent = _untimed(_trips("day1.csv.gz")), 0

    def has(actors: int, vehicles: int) -> Callable[[dict[str, Any]], bool]:
        return lambda status: (
            [
                len(status["actors"]),
                sum(each["vehicles"] for each in status["actors"]),
            ]
            == [actors, vehicles]
        )

    with _service(scratch / "state", "--actors", 2) as (client, server):
        node = trips[0]["pickup"]
        for name, change, is_done in (
            ("to 99,999 vehicles", lambda: client.scale(vehicles=99_999), has(2, 99_999)),
            ("one more joins", lambda: client.join(node=node), has(2, 100_000)),
            ("to 4 actors", lambda: client.scale(actors=4), has(4, 100_000)),
            ("to 2 actors", lambda: client.scale(actors=2), has(2, 100_000)),
        ):
            client.submit_all(trips[sent : (sent := sent + 2000)])
            began = time.perf_counter()
            change()
            _seconds_until(client, is_done)
            took, lags = time.perf_counter() - began, []
            while time.perf_counter() < began + took + 20:
                lags.append(client.status()["lag"])
                time.sleep(0.1)
            family = [server, *server.children(recursive=True)]
            yield {
                "change": name,
                "done in, s": f"{took:.1f}",
                "greatest lag after, s": max(lags),
                "GB": f"{sum(each.memory_full_info().pss for each in family) / 1e9:.1f}",
            }
    _verify(scratch / "state", sent)


def faults(scratch: Path) -> Rows:
    """Seconds from a fault until the next step, and until the actor is replaced, under `ilp`."""
    trips = _untimed(_trips("day1-18h.csv")[:1500])
    with _service(scratch / "state", "--pace", 20, "--policy", "ilp") as (client, _):
        for fault, whom, number in (
            ("vehicle actor killed", "actors", signal.SIGKILL),
            ("coordinator killed", "coordinator", signal.SIGKILL),
            ("vehicle actor stopped", "actors", signal.SIGSTOP),
        ):
            client.submit_all(trips)
            _seconds_until(client, lambda status: status["requests"]["riding"] > 200)
            before = client.status()
            pid = (before[whom][0] if whom == "actors" else before[whom])["pid"]
            psutil.Process(pid).send_signal(number)
            resumed = _seconds_until(client, lambda s, now=before["time"]: s["time"] > now + 20)
            replaced = _seconds_until(
                client,
                lambda s, pid=pid: len({a["pid"] for a in s["actors"]} - {pid}) == 2,
            )
            yield {
                "fault": fault,
                "stepping": f"{resumed:.1f}",
                "whole": f"{resumed + replaced:.1f}",
            }
    _verify(scratch / "state", 3 * len(trips))


def long_day(scratch: Path) -> Rows:
    """A day of Manhattan trips, each sent at its time. Memory is the gateway's and the actors'."""
    trips, state, sent = _trips("day1.csv.gz"), scratch / "state", 0
    trips.sort(key=lambda trip: trip["time"])
    with _service(scratch / "compiling"):
        pass
    for hours in (8, 12, 16, 20, 24), ():
        began = time.perf_counter()
        with _service(state, "--pace", 10**4) as (client, server):
            ready = f"{time.perf_counter() - began:.1f}"
            yield {"hour": 24 if sent else 0, "requests": f"{sent:,}", "start-up, s": ready}
            for until in hours:
                while (status := client.status())["time"] < until * 3600:
                    first = sent
                    while sent < len(trips) and trips[sent]["time"] <= status["time"]:
                        sent += 1
                    client.submit_all(_untimed(trips[first:sent]))
                    time.sleep(0.05)
                actors = sum(psutil.Process(a["pid"]).memory_info().rss for a in status["actors"])
                yield {
                    "hour": until,
                    "requests": f"{sent:,}",
                    "gateway, MB": round(server.memory_info().rss / 1e6),
                    "actors, MB": round(actors / 1e6),
                    "store, MB": round((state / "fleet.db").stat().st_size / 1e6),
                }
    _verify(state, sent)
