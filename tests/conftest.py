import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.cases import NO_CORPUS, find_case

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("STAGEPLAN_CORPUS")
    if not folder:
        pytest.skip(NO_CORPUS)
    return Path(folder)


@pytest.fixture(scope="session")
def case():
    """Loads a benchmark junction by name."""
    return lambda name: find_case(name) or pytest.skip(f"{name}: {NO_CORPUS}")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        if os.environ.get("CI") == "true":
            pytest.fail("Chromium is not on the PATH, and CI must not pass without the browser tests")
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
