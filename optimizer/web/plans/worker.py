"""The worker's process. It reads jobs as lines of JSON, and warms the kernels until the first comes."""

import json
import logging
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import optimizer
from optimizer.core.errors import StageplanError
from optimizer.core.intersection import Flow, Intersection
from optimizer.core.plan import Plan
from optimizer.search.first_run import load_kernels
from optimizer.web.calls import problems_of
from optimizer.web.plans import designs, files, watching

_TASKS = {"propose": designs.propose, "score": designs.score, "watch": watching.watch, "take": files.take}
_NICENESS = 10
_PATIENCE = 0.5  # seconds; a job that comes with the start goes before any warming


class _Channel(logging.Handler):
    """The lines to and from the server. What the models log is passed on as a status."""

    def __init__(self) -> None:
        super().__init__()
        self.jobs: queue.Queue[bytes] = queue.Queue()
        self._out, sys.stdout = sys.stdout, sys.stderr
        self._writing, self._status = threading.Lock(), ""

    def listen(self) -> None:
        """Take in jobs for as long as the server lives, and then end, whatever is under way."""
        for line in sys.stdin.buffer:
            self.jobs.put(line)
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)
        os._exit(0)

    def send(self, **message: Any) -> None:
        with self._writing:
            print(json.dumps(message, allow_nan=False), file=self._out, flush=True)
            self._status = message.get("status", "")

    def progress(self, status: str) -> None:
        if status != self._status:
            self.send(status=status)

    def emit(self, record: logging.LogRecord) -> None:
        self.progress(record.getMessage())


def _warming() -> Iterator[Callable[[], object]]:
    """Small calls that between them reach the kernels of a proposal, the most used first."""
    conflicts = {pair: 4 for a, b in ("AB", "AC", "BC", "CD") for pair in ((a, b), (b, a))}
    for turns_give_way in (True, False):
        turn = Flow("B", 100, yields_to={"A": 1} if turns_give_way else {})
        sample = Intersection("sample", [Flow("A", 300), turn, Flow("C", 200), Flow("D", 200)], conflicts)
        plan = Plan(["ABD", "C"] if turns_give_way else ["AD", "BD", "C"])
        yield partial(load_kernels, turns_give_way)
        for control in ("stages", "exhaustive", "dual-ring"):
            yield partial(optimizer.evaluate, sample, plan, control=control, vehicles=2000)
        yield partial(optimizer.evaluate, sample, plan, model="simulation", vehicles=2000)
        yield partial(optimizer.propose, sample, time_limit=0, top=1, street=False)


def _warm(jobs: "queue.Queue[bytes]") -> None:
    """It gives way to the server, so that edits stay quick. On Linux that lowers this thread alone."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
    for step in _warming():
        if jobs.empty():
            with suppress(Exception):  # a job that meets the same fault will report it
                step()


def _work(channel: _Channel, line: bytes) -> None:
    try:
        task, body = json.loads(line)
        channel.send(answer=_TASKS[task](body, channel.progress))
    except StageplanError as error:
        channel.send(problems=problems_of(error))
    except Exception as error:
        cause = f"stageplan failed, and the fault is its own: {type(error).__name__}: {error}"
        channel.send(problems=problems_of(StageplanError(cause)))


def main() -> None:
    """Work until the server closes the pipe."""
    channel = _Channel()
    logging.getLogger("delaymodel").addHandler(channel)
    threading.Thread(target=channel.listen, daemon=True).start()
    try:
        _work(channel, channel.jobs.get(timeout=_PATIENCE))
    except queue.Empty:
        warming = threading.Thread(target=_warm, args=(channel.jobs,), daemon=True)
        warming.start()
        warming.join()
    while True:
        _work(channel, channel.jobs.get())


if __name__ == "__main__":
    main()
