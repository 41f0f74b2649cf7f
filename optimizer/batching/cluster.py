"""Running tasks on a Dask cluster. Its workers need stageplan, but no shared disk."""

import os
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

from optimizer.batching.pools import POLL_SECONDS, WorkerLostError
from optimizer.core.errors import InputError

CONNECT_SECONDS = 5.0
WORKERLESS_SECONDS = 120.0


class ClusterPool:
    """A client of the scheduler at ``address``. Dask itself moves the tasks of a worker that dies."""

    def __init__(self, address: str) -> None:
        self.slots = 1
        self._address = address
        self._version = version("stageplan")
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'stageplan[cluster]'") from None
        self._dask = distributed
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TimeoutError):
            raise InputError("no Dask scheduler answers at this address", address) from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot use this scheduler address: {error}", address) from None
        self._news = threading.Event()
        self._counted = 0.0
        self._last_worker_seen = time.monotonic()

    def submit(self, task: Callable[[], object]) -> Any:
        self._require_scheduler()
        # As bytes, so that Dask does not search every junction for futures of its own.
        future = self._client.submit(_call, self._version, pickle.dumps(task), pure=False)
        future.add_done_callback(lambda _: self._news.set())
        return future

    def finished(self, running: list[Any]) -> list[Any]:
        self._count_workers()
        self._news.wait(POLL_SECONDS)
        self._news.clear()
        return [future for future in running if future.done()]

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except self._dask.KilledWorker:
            raise WorkerLostError from None
        except ImportError as error:
            raise InputError(f"a worker cannot load stageplan: {error}", self._address) from None
        except (CancelledError, OSError):
            raise self._stopped("the scheduler dropped the work") from None

    def close(self) -> None:
        self._client.close()

    def _count_workers(self) -> None:
        """Follow a cluster that grows or shrinks."""
        self._require_scheduler()
        if (now := time.monotonic()) - self._counted < POLL_SECONDS:
            return
        self._counted = now
        try:
            threads = sum(self._client.nthreads().values())
        except OSError:
            raise self._stopped("the scheduler no longer answers") from None
        self.slots = max(1, 2 * threads)  # one task waits behind each, to hide the round trip
        if threads:
            self._last_worker_seen = now
        elif now - self._last_worker_seen > WORKERLESS_SECONDS:
            raise self._stopped(f"the cluster has had no workers for {WORKERLESS_SECONDS:g} s")

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._stopped("the scheduler no longer answers")

    def _stopped(self, cause: str) -> InputError:
        return InputError(f"{cause}; --resume goes on from the rows saved so far", self._address)


def _call(wanted: str, task: bytes) -> object:
    if (found := version("stageplan")) != wanted:
        raise InputError(f"a worker has stageplan {found}, but this is {wanted}: install the same on all")
    os.environ["OMP_NUM_THREADS"] = "1"
    return pickle.loads(task)()
