"""Replay on a real Dask cluster: a scheduler and two worker processes, on loopback."""

import contextlib
import itertools
import socket
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

from doublewide.replay import run_log
from doublewide.replay._reading import grouping, sorting, sources
from doublewide.replay._running import cluster as on_cluster
from tests.replay.logs import PAGE, command, random_rows, save_log, save_page


@contextlib.contextmanager
def worker(address, folder):
    """Without a nanny, so that a killed worker stays dead."""
    arguments = [
        sys.executable,
        "-m",
        "distributed.cli.dask_worker",
        address,
        "--host",
        "127.0.0.1",
    ]
    arguments += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", folder]
    arguments += ["--dashboard-address", "127.0.0.1:0", "--name", folder.name]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def cluster(tmp_path):
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options) as cluster,
        worker(cluster.scheduler_address, tmp_path / "first") as first,
        worker(cluster.scheduler_address, tmp_path / "second") as second,
        Client(cluster, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        yield cluster, {"first": first, "second": second}


def test_a_killed_worker_changes_nothing(cluster, tmp_path, monkeypatch):
    cluster, workers = cluster
    rows = random_rows(3000, shuffled=True)
    rows[5]["width"] = 9
    log = save_log(tmp_path / "log.parquet", rows)
    alone = run_log(log, PAGE, output=tmp_path / "alone.parquet", what_if=True)

    # The command, on the whole cluster.
    page = save_page(tmp_path / "page.json")
    arguments = ["replay", log, "--page", page, "--output", tmp_path / "command.parquet"]
    assert command(*arguments, "--scheduler", cluster.scheduler_address).returncode == 0
    assert pq.read_table(tmp_path / "command.parquet") == pq.read_table(tmp_path / "alone.parquet")

    monkeypatch.setattr(sources, "BATCH_ROWS", 500)
    monkeypatch.setattr(sorting, "BATCH_ROWS", 500)
    monkeypatch.setattr(grouping, "PART_ROWS", 500)
    take_result, taken = on_cluster._result, itertools.count(1)

    def kill_midway(future):
        if next(taken) == 8:
            # Kill the worker that holds this part's result, so that work is surely lost.
            assert future.exception() is None
            [holder] = cluster.scheduler.tasks[future.key].who_has
            workers[holder.name].kill()
            workers[holder.name].wait()
        return take_result(future)

    monkeypatch.setattr(on_cluster, "_result", kill_midway)
    sweep = set(alone.comparisons["reserve_micros"].to_pylist())
    options = {"output": tmp_path / "shared.parquet", "sweep_micros": sweep}
    shared = run_log(log, PAGE, scheduler=cluster.scheduler_address, **options)

    assert next(taken) > 30
    assert len(cluster.scheduler.workers) == 1
    assert shared == alone
    assert pq.read_table(tmp_path / "shared.parquet") == pq.read_table(tmp_path / "alone.parquet")


def test_an_address_where_nothing_listens_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "_CONNECT_SECONDS", 1)
    log = save_log(tmp_path / "log.parquet", random_rows(1))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            run_log(log, PAGE, scheduler=address, output=tmp_path / "out.parquet")
    assert list(tmp_path.iterdir()) == [log]
