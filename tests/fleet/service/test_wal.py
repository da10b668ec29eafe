"""What is acknowledged may be in the write-ahead log alone. Its loss must not pass in silence."""

import contextlib
import shutil
import sqlite3

import pytest

import fleet
from fleet.service.store import StoreError
from tests.support.services import Stepped, exported


@pytest.fixture(params=[0, 40], ids=["before any checkpoint", "after some"])
def running(request, tmp_path, line, monkeypatch):
    monkeypatch.setattr("fleet.service.store._ROWS_A_CHECKPOINT", 25)
    with Stepped(tmp_path / "state", line, [0]) as service:
        service.step(request.param)
        service.submit(id="acknowledged", pickup=1, dropoff=2)
        yield service


def copied(folder, *left_out):
    """As a crash would leave the state, less some files."""
    ignored = shutil.ignore_patterns("*-shm", *left_out)
    return shutil.copytree(folder / "state", folder / "copy", ignore=ignored)


def has_the_request(state, line):
    with Stepped(state, line, [0]) as service:
        return service.gateway.request("acknowledged")["status"] == "waiting"


def test_without_the_log_the_service_refuses_and_an_export_warns(tmp_path, running, line, caplog):
    copy = copied(tmp_path, "*-wal")
    for _ in range(2):  # looking leaves an empty log behind
        with pytest.raises(fleet.InputError, match=r"fleet\.db-wal is missing"):
            Stepped(copy, line, [0])
        exported(copy)
    assert "may be missing" in caplog.text
    shutil.copy(tmp_path / "state" / "fleet.db-wal", copy)
    assert has_the_request(copy, line)


def test_the_loss_can_be_accepted_once(tmp_path, running, line):
    copy = copied(tmp_path, "*-wal")
    (copy / "accept-loss").touch()
    for _ in range(2):
        with Stepped(copy, line, [0]) as service:
            service.step()
        assert not (copy / "accept-loss").exists()


def test_a_log_that_sqlite_has_folded_in_is_no_loss(tmp_path, running, line):
    copy = copied(tmp_path)
    with contextlib.closing(sqlite3.connect(copy / "fleet.db")) as db:
        db.execute("SELECT * FROM meta").fetchall()
    assert not (copy / "fleet.db-wal").exists()
    assert has_the_request(copy, line)


def test_a_log_deleted_under_a_running_service_stops_it_and_loses_nothing(tmp_path, running, line):
    (tmp_path / "state" / "fleet.db-wal").unlink()
    with pytest.raises(StoreError, match=r"fleet\.db-wal has been deleted"):
        running.submit(pickup=1)
    running.close()
    assert has_the_request(tmp_path / "state", line)
