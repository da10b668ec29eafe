import json
import os
import pty
import subprocess
import sys

import pytest

import fleet
from tests.support.runs import command, command_line, contents, flags, write_inputs

LOCAL = fleet.Runtime("local")


@pytest.fixture
def inputs(tmp_path, grid):
    return write_inputs(tmp_path, grid, [{"pickup": 0, "dropoff": 8}], [0])


def test_run_and_verify(tmp_path, inputs):
    out = tmp_path / "deep" / "run"
    result = command("run", *flags(inputs), "--out", out, "--runtime", "local", "--json")
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout) == json.loads((out / "summary.json").read_text())
    assert json.loads(command("verify", out, "--json").stdout)["ok"]


def test_a_terminal_gets_a_progress_bar_and_a_summary(tmp_path, inputs):
    reader, terminal = pty.openpty()
    line = command_line("run", *flags(inputs), "--out", tmp_path / "run", "--runtime", "local")
    options = {"stdout": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen(line, **options) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # the other end has closed
            while True:
                shown += os.read(reader, 65536)
        assert b"1 of 1 requests (100.0%)" in process.stdout.read()
    os.close(reader)
    assert b"Serving requests" in shown


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--policy", "auctoin"], 'Did you mean "auction"'),
        (["--fairness", "-1"], "--fairness must be"),
        (["--fairness", "nan"], "--fairness must be"),
        (["--interval", "0"], "--interval must be"),
        (["--interval", "soon"], "--interval"),
        (["--actors", "0"], "--actors must be"),
        (["--vehicles", "0"], "--vehicles must be"),
        (["--requests", "missing.csv"], "missing.csv: there is no such file"),
        (["--network", "missing"], "missing: there is no such folder"),
        (["--runtime", "local", "--address", "auto"], "cannot go with"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(tmp_path, inputs, args, message):
    before = list(tmp_path.iterdir())
    result = command("run", *flags(inputs), "--out", tmp_path / "new" / "run", *args)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr
    assert list(tmp_path.iterdir()) == before


def test_bad_input_is_refused_before_ray_or_numba_is_loaded(tmp_path, grid):
    inputs = write_inputs(tmp_path, grid, [{"pickup": 0, "spec": "G 1"}], [0])
    line = [sys.executable, "-X", "importtime", *command_line("run", *flags(inputs))[1:]]
    result = subprocess.run([*line, "--out", tmp_path / "run"], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 2
    assert "numpy" in imported
    assert not imported & {"ray", "numba", "polars"}


def test_only_force_replaces_a_run_and_nothing_replaces_other_files(tmp_path, inputs):
    out = tmp_path / "run"
    fleet.run(*inputs, out, runtime=LOCAL)
    before = contents(out)
    with pytest.raises(fleet.InputError, match=r"already exists.*--force"):
        fleet.run(*inputs, out, runtime=LOCAL)
    with pytest.raises(fleet.InputError, match="no such file"):
        fleet.run(inputs[0], "missing.csv", 2, out, runtime=LOCAL, force=True)
    assert contents(out) == before
    assert fleet.run(*inputs[:2], 2, out, runtime=LOCAL, force=True).summary["vehicles"] == 2
    for precious in inputs[0], inputs[1]:
        with pytest.raises(fleet.InputError, match="not a run folder"):
            fleet.run(*inputs, precious, runtime=LOCAL, force=True)
    with pytest.raises(fleet.InputError, match="cannot write there"):
        fleet.run(*inputs, inputs[1] / "run", runtime=LOCAL)


def test_a_file_with_no_requests_gives_an_empty_run(tmp_path, inputs):
    inputs[1].write_text("time,pickup\n")
    summary = fleet.run(*inputs, tmp_path / "run", runtime=LOCAL).summary
    assert (summary["requests"], summary["mean_wait"], summary["utility_gini"]) == (0, None, 0)
    assert fleet.verify(tmp_path / "run").ok


def test_route(inputs):
    def route(*args):
        return command("route", "--network", inputs[0], "--from", "Ferry", *args)

    found = route('F "Times Square"', "--json")
    assert json.loads(found.stdout) == {"seconds": 10, "path": ["3", "4", "5"]}
    none = route("X 8", "--json")
    assert (none.returncode, none.stdout) == (0, "null\n")
    assert route("F Ferry").stdout == "0 s\n3\n"
    assert route("G Ferry").returncode == 2


def test_help_loads_no_heavy_library():
    line = [sys.executable, "-X", "importtime", *command_line("run", "--help")[1:]]
    result = subprocess.run(line, capture_output=True, text=True)
    assert "--max-wait" in result.stdout
    assert "numpy" not in result.stderr


def test_a_run_raises_no_python_warning(tmp_path, grid):
    inputs = write_inputs(tmp_path, grid, [{"pickup": 0, "spec": "F 1"}], [0])
    args = *flags(inputs), "--out", tmp_path / "run", "--runtime", "local"
    result = command("run", *args, env=os.environ | {"PYTHONWARNINGS": "error"})
    assert (result.returncode, result.stderr) == (0, "")
