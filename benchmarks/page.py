"""How long an edit takes to show on the page of ``stageplan serve``, in Chromium. The target is 200 ms."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.tables import print_table

EDITS = 30
_ARM = """
[[arms]]
name = "{}"
bearing = {}
lanes = ["left", "through", "right"]
demand = {{ left = 60, through = 250, right = 50 }}
crossing = {{ demand = 40 }}
cycle_track = {{ demand = 30 }}
"""
LAYOUT = "".join(_ARM.format(name, 90 * k) for k, name in enumerate("NESW"))  # 20 flows
PLAIN = Path(__file__).parent / "data" / "crossroads-20.toml"

# From the field's change until the frame after the one that has the server's answer.
_TIMED_EDIT = """async (field, value) => {
  const { store } = await import("/static/store.js");
  const start = performance.now();
  field.value = value;
  field.dispatchEvent(new Event("change"));
  if (!store.pending) throw new Error("nothing changed");
  await store.settled();
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  if (store.problems.length || store.junction.flows.length !== 20) throw new Error("not the junction meant");
  return performance.now() - start;
}"""


@contextmanager
def served(file: Path, drafts: str) -> Iterator[tuple[str, psutil.Process]]:
    """The address and the process of a server that has the file open."""
    command = [sys.executable, "-m", "optimizer", "serve", str(file), "--port", "0", "--no-browser"]
    environment = os.environ | {"STAGEPLAN_DRAFTS": drafts}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().strip(), psutil.Process(server.pid)
        finally:
            server.terminate()


def edits(page: Page, server: psutil.Process, tab: str, label: str, first: int) -> list[int]:
    """Milliseconds for an edit to one field: median, slowest, and the server's and the page's processor time.

    Processor time grows far less than the clock's when the machine is busy with other work.
    """
    page.get_by_role("tab", name=tab).click()
    field = page.get_by_label(label, exact=True).element_handle()
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def used() -> tuple[float, float]:
        metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
        return sum(server.cpu_times()[:2]), metrics["TaskDuration"]

    before = used()
    times = [field.evaluate(_TIMED_EDIT, str(first + k)) for k in range(EDITS)]
    work = [1000 * (end - start) / EDITS for start, end in zip(before, used(), strict=True)]
    return [round(time) for time in (statistics.median(times), max(times), *work)]


def main() -> None:
    """Print the times of each kind of edit."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        layout = Path(folder, "layout.toml")
        layout.write_text(LAYOUT, encoding="utf-8")
        cases = {
            layout: [
                ("Arms", "Bearing, ° from north", 1),
                ("Counts", "N, Left", 100),
                ("Intergreens", "N-left, E-through", 10),
            ],
            PLAIN: [("Flows", "SR, Count", 200), ("Intergreens", "ST, ET", 20)],
        }
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        # The kernels warm in another process. The target is for the time after that.
        page.route("**/api/warm", lambda route: route.fulfill(json={}))
        rows = []
        for file, fields in cases.items():
            with served(file, folder) as (address, server):
                page.goto(address)
                rows += [(file.stem, field[1], *edits(page, server, *field)) for field in fields]
        print_table(("20 flows", "field", "median, ms", "slowest", "server's work", "page's work"), rows)


if __name__ == "__main__":
    main()
