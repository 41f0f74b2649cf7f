"""Finding SUMO's programs, and running netconvert."""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from optimizer.core.errors import InputError

_MOST_SECONDS = 120


def find_binary(name: str) -> Path | None:
    """One of SUMO's programs, from the eclipse-sumo wheel, else from ``SUMO_HOME``, else on ``PATH``."""
    wheel = find_spec("sumo")  # importing it would change the environment
    homes = [*((wheel and wheel.submodule_search_locations) or ()), os.environ.get("SUMO_HOME")]
    for folder in (*(os.path.join(home, "bin") for home in homes if home), None):
        if found := shutil.which(name, path=folder):
            return Path(found).absolute()
    return None


def require_netconvert() -> Path:
    """The path of netconvert. Raises InputError, saying how to install it, if there is none."""
    if (found := find_binary("netconvert")) is None:
        raise InputError(
            "building a network needs SUMO's netconvert, which was not found: "
            'run pip install "stageplan[sumo]", or set SUMO_HOME'
        )
    return found


def netconvert(inputs: Mapping[str, bytes], options: Sequence[str], source: str) -> bytes:
    """The network built from ``inputs``, each keyed by the option that loads it."""
    command = [str(require_netconvert()), "--xml-validation=never", "--output-file=net.xml", *options]
    try:
        with TemporaryDirectory(prefix="stageplan-") as folder:
            for option, content in inputs.items():
                Path(folder, f"{option}.xml").write_bytes(content)
                command.append(f"--{option}={option}.xml")
            done = subprocess.run(
                command, cwd=folder, capture_output=True, timeout=_MOST_SECONDS, check=False
            )
            if done.returncode == 0:
                return Path(folder, "net.xml").read_bytes()
        lines = done.stderr.decode(errors="replace").splitlines()
        cause = " ".join([line for line in lines if not line.startswith("Warning")][:3])
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"netconvert could not be run: {error}", source) from None
    raise InputError(f"netconvert could not build the network: {cause or f'exit {done.returncode}'}", source)
