import os
import subprocess
import sys

import pytest

from delaymodel import Schedule, Traffic, refined_estimate
from delaymodel.core.compiled import interpreted

KERNELS = """
import sys
from concurrent.futures import ThreadPoolExecutor
from delaymodel.core.compiled import interpreted, kernel, subroutine

@subroutine
def double(x):
    return 2 * x

@kernel
def inner(x):
    return double(x) + 1

@kernel
def outer(x):
    return inner(x) * 10

with interpreted():
    print(outer(3), "numba" in sys.modules)
print(*ThreadPoolExecutor(4).map(outer, range(4)), "numba" in sys.modules)
"""
PRINTED = ["70 False", "10 30 50 70 True"]


def run_kernels(folder, **settings):
    script = folder / "kernels.py"
    if not script.exists():
        script.write_text(KERNELS)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")} | settings
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    return done.stdout.splitlines(), done.stderr


def test_kernels_compile_on_first_call_with_one_notice_and_then_come_from_the_cache(tmp_path):
    printed, notices = run_kernels(tmp_path)
    assert (printed, notices.count("Compiling")) == (PRINTED, 1)
    assert run_kernels(tmp_path) == (PRINTED, "")


def test_kernels_run_where_no_cache_folder_can_be_written(tmp_path):
    # A file in the folder's place stops even root, whom permissions do not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    printed, _ = run_kernels(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert printed == PRINTED
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_refined_model_gives_the_same_figures_interpreted_as_compiled():
    traffic = Traffic([0.15, 0.1, 0.08, 0.2, 0.0], [2.0] * 5)
    schedule = Schedule([0, 1, 2, 0, 2], [4, 5, 3], span=[1, 1, 1, 2, 2], min_greens=[5, 6, 5])
    with interpreted():
        plain = refined_estimate(traffic, schedule)
    compiled = refined_estimate(traffic, schedule)
    assert plain.stable
    assert [plain.cycle, *plain.delays] == pytest.approx([compiled.cycle, *compiled.delays], rel=1e-9)


def test_editing_a_helper_leaves_no_stale_cache(tmp_path):
    header = "from delaymodel.core.compiled import kernel, subroutine\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import step\n@kernel\ndef run(x):\n    return step(x)\nprint(run(1))"
    )
    printed = []
    for size, sign in ((1, "+"), (20, "+"), (20, "-")):
        helper = f"{header}SIZE = {size}\n@subroutine\ndef step(x):\n    return x {sign} SIZE"
        (tmp_path / "inner.py").write_text(helper)
        printed.append(int(subprocess.check_output([sys.executable, "-B", tmp_path / "outer.py"])))
    assert printed == [2, 21, -19]
    assert list(tmp_path.rglob("*.nbi"))


def test_editing_a_helper_that_is_called_through_its_module_leaves_no_stale_cache(tmp_path):
    header = "from delaymodel.core.compiled import kernel, subroutine\n"
    (package := tmp_path / "package").mkdir()
    (package / "outer.py").write_text(
        f"{header}from package import inner\n@kernel\ndef run(x):\n    return inner.step(x)"
    )
    (tmp_path / "main.py").write_text("from package.outer import run\nprint(run(1))")
    printed = []
    for sign in "+-":
        (package / "inner.py").write_text(f"{header}@subroutine\ndef step(x):\n    return x {sign} 20")
        printed.append(int(subprocess.check_output([sys.executable, "-B", tmp_path / "main.py"])))
    assert printed == [21, -19]
