"""A run's trace as CSV: the flow, start and end of each green shown."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from optimizer.formats.common.inputs import FilePath
from optimizer.formats.common.output import csv_text, writing_whole


@contextmanager
def writing_trace(
    path: FilePath | None, ids: Sequence[str], keep: Sequence[str]
) -> Iterator[Callable[[NDArray[np.float64]], None]]:
    """Lend a function that takes rows of flow index, start and end. No file of ``keep`` is replaced."""
    if path is None:
        yield lambda _: None
        return
    names = [csv_text(flow) for flow in ids]
    with writing_whole(path, keep=keep) as file:

        def write(greens: NDArray[np.float64]) -> None:
            rows = greens[np.lexsort((greens[:, 1], greens[:, 2]))].tolist()
            file.write(
                "".join([f"{names[int(j)]},{start:.3f},{end:.3f}\n" for j, start, end in rows]).encode()
            )

        # Excel needs the mark to read accents.
        file.write("flow,start,end\n".encode("utf-8" if all(map(str.isascii, names)) else "utf-8-sig"))
        yield write
