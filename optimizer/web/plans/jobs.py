"""The server's side of the worker. A job lasts as long as its request, so a dropped request cancels it."""

import asyncio
import json
import os
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from tempfile import TemporaryDirectory

from starlette.background import BackgroundTask
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from optimizer.web.calls import Body, call

TASKS = ("propose", "score", "watch", "take")
_LONGEST_LINE = 2**28
_WAITING = b'{"status": "Finishing an earlier calculation"}\n'
_LOST = (
    b'{"problems": [{"cause": "The calculation ended without an answer. It may have run out of memory."}]}\n'
)


class Worker:
    """One process, with one job at a time. Compiled code cannot be interrupted, so a cancel kills it."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None
        self._scratch: TemporaryDirectory[str] | None = None
        self._turn = asyncio.Lock()
        self._closed = False

    def routes(self) -> list[Route]:
        """``warm``, and a call for each task. That answers with lines of JSON: statuses, then the outcome."""

        def job(task: str, body: Body) -> Response:
            return StreamingResponse(self._run(task, body), media_type="application/x-ndjson")

        warm = call("warm", lambda _: Response(status_code=204, background=BackgroundTask(self._warm)))
        return [warm, *(call(task, partial(job, task)) for task in TASKS)]

    async def close(self) -> None:
        """Stop the process, and wait until it has gone."""
        process, self._closed = self._process, True
        self._kill()
        if process:
            await process.wait()

    async def _warm(self) -> None:
        if not (self._turn.locked() or self._closed):
            async with self._turn:
                await self._started()

    async def _run(self, task: str, body: Body) -> AsyncIterator[bytes]:
        if self._turn.locked():
            yield _WAITING
        async with self._turn:
            if self._closed:
                return
            process, ended = await self._started(), False
            assert process.stdin
            assert process.stdout
            try:
                process.stdin.write(json.dumps([task, body]).encode() + b"\n")
                while not ended and (line := await process.stdout.readline()).endswith(b"\n"):
                    ended = not line.startswith(b'{"status"')
                    yield line
                if not (ended or self._closed):
                    yield _LOST
            finally:
                if not ended:
                    self._kill()

    async def _started(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            self._kill()
            self._scratch = TemporaryDirectory(prefix="stageplan-", ignore_cleanup_errors=True)
            paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "TMPDIR": self._scratch.name}
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", f"{__package__}.worker"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env=os.environ | paths,
                limit=_LONGEST_LINE,
                process_group=None if sys.platform == "win32" else 0,
            )
        return self._process

    def _kill(self) -> None:
        """Its group goes too: the second compiler, and SUMO's netconvert."""
        if self._process and self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)
        if self._scratch:
            self._scratch.cleanup()
        self._process = self._scratch = None
