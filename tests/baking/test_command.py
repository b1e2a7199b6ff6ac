"""The command with real processes: killed, out of room, and on a cluster."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest
from support.bakes import bake, contents, dem
from support.studio import COMMAND, run, run_out_of_room

from ekm_viewer import InputError
from ekm_viewer.baking import executors


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    """Far enough apart for a pack each, and what one undisturbed worker makes of them."""
    folder = tmp_path_factory.mktemp("sheets")
    for number in range(10):
        dem(folder / f"{number}.tif", 10 + number * 0.703125, 20, side=12, seed=number)
    bake(whole := tmp_path_factory.mktemp("whole"), folder)
    return folder, contents(whole)


def until(is_so):
    deadline = time.monotonic() + 120
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextmanager
def started(*command):
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.thorough
def test_killed_interrupted_and_robbed_of_a_worker_it_still_ends_with_the_same_tiles(
    sheets, tmp_path
):
    source, expected = sheets
    folder = tmp_path / "baked"
    command = "bake", source, "-o", folder, "--workers", 2
    for harm, status in (("kill", -signal.SIGKILL), ("interrupt", 1), ("worker", 1)):
        there = set(folder.glob("packs/*.zip"))
        with started(*COMMAND, *command) as process:
            until(lambda: set(folder.glob("packs/*.zip")) - there)  # noqa: B023
            children = psutil.Process(process.pid).children()
            if harm == "worker":
                next(c for c in children if "spawn_main" in " ".join(c.cmdline())).kill()
            else:
                process.send_signal(signal.SIGKILL if harm == "kill" else signal.SIGINT)
            assert process.wait(60) == status
            until(lambda: all(map(has_ended, children)))  # noqa: B023
            messages = process.stderr.read()
        assert "Traceback" not in messages
        assert ("lost its workers" in messages) == (harm == "worker")
        assert not (folder / "data_catalog.xml").exists()
    refusal = run("height", folder, "--at", "10,20")
    assert (refusal.returncode, "its bake is not finished" in refusal.stderr) == (2, True)

    result = run(*command, "--json")
    heights = json.loads(result.stdout)["maps"]["heights"]
    assert 0 < heights["new_tiles"] < heights["tiles"]
    assert heights["bytes"] == sum(len(data) for name, data in expected.items() if "packs" in name)
    assert "left" in result.stderr
    assert contents(folder) == expected


def test_out_of_room_it_says_so_and_goes_on_later(sheets, tmp_path):
    source, expected = sheets
    result = run_out_of_room(200_000, "bake", source, "-o", tmp_path, "--workers", 1)
    assert result.returncode == 2
    assert ".zip: cannot be written (File too large). Make room" in result.stderr
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "data_catalog.xml").exists()
    bake(tmp_path, source)
    assert contents(tmp_path) == expected


@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_part_way_makes_the_same_tiles(sheets, tmp_path):
    source, expected = sheets
    folder, card = tmp_path / "baked", tmp_path / "scheduler.json"
    shared = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    dask = sys.executable, "-m", "dask"
    scheduler = *dask, "scheduler", *shared, "--port", 0, "--scheduler-file", card
    worker = *dask, "worker", *shared, "--no-nanny", "--nthreads", 1, "--scheduler-file", card
    worker += "--local-directory", tmp_path

    def writes(process):
        return any(f.path.startswith(str(folder)) for f in psutil.Process(process.pid).open_files())

    with started(*scheduler), started(*worker) as doomed, started(*worker) as other:
        for process in (doomed, other):
            assert any("Registered to" in line for line in process.stderr)
        address = json.loads(card.read_text())["address"]
        with started(*COMMAND, "bake", source, "-o", folder, "--scheduler", address) as process:
            until(lambda: any(folder.glob("packs/*.zip")) and writes(doomed))
            assert not psutil.Process(process.pid).children()
            doomed.kill()
            assert process.wait(120) == 0, process.stderr.read()
    assert contents(folder) == expected


def test_a_scheduler_that_is_none_is_named(server, monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_S", 0.3)
    address = server.url.replace("http", "tcp")
    server.close()
    with (
        pytest.raises(InputError, match="no Dask scheduler answers"),
        executors.cluster_executor(address),
    ):
        pass


def test_a_dry_run_states_the_size_and_the_step(sheets, tmp_path):
    options = "--max-resolution", "90m", "--height-step", "5 cm", "--bounds", "9,19,11,21"
    result = run("bake", sheets[0], "-o", tmp_path / "baked", "--dry-run", *options)
    assert "kB, with samples 76.4 m apart in steps of 0.05 m" in result.stdout
    assert not any(tmp_path.iterdir())
    refusal = run("bake", sheets[0], "-o", tmp_path, "--height-step", "0")
    assert (refusal.returncode, "--height-step: '0'" in refusal.stderr) == (2, True)
