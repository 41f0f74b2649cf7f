import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import optimizer
from optimizer.batching import pools

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path_factory):
    """A scheduler's address and its two workers, in a folder where the inputs are not."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder))
            stack.callback(process.kill)
            return process

        card = folder / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", card)
        while not (card.exists() and card.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        own = ["--no-nanny", "--nthreads", "1", "--local-directory", folder]
        workers = [start("worker", address, *own) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_rows(save, dask):
    address, workers = dask
    paths = [save(f"{k}.toml", demand=300 + 100 * k) for k in range(4)]
    options = {"evaluate": True, "scales": [k / 50 for k in range(1, 101)]}
    killed_at = []

    def kill_midway(status):
        done = int(status.split()[-4])
        if done >= 60 and not killed_at:
            workers[0].kill()
            killed_at.append(done)

    rows = optimizer.batch(paths, scheduler=address, progress=kill_midway, **options)
    assert killed_at[0] < len(rows) == 400
    assert {row["status"] for row in rows} == {"ok", "unstable"}
    assert rows == optimizer.batch(paths, **options)


def test_an_address_where_nothing_answers_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(optimizer.InputError, match=f"{address}: no Dask scheduler answers"):
            optimizer.batch("example:tee", scheduler=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(optimizer.InputError, match=r"stageplan\[cluster\]"):
        optimizer.batch("example:tee", scheduler="never used")
