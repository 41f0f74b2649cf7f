"""An integer program that is built once and solved for many costs and bounds."""

import numpy as np

from delaymodel.core.arrays import Floats, Ints

_MOST_NODES = 2000
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": _MOST_NODES,
    "mip_heuristic_run_feasibility_jump": False,  # it takes ten times as long as these programs do
}


class IntegerProgram:
    """Whole numbers ``x`` with ``rows @ x >= least``. One thread uses it at a time."""

    def __init__(self, rows: Floats, least: Ints) -> None:
        import highspy

        self._highs, (height, width) = highspy.Highs(), rows.shape
        self._columns = np.arange(width, dtype=np.int32)
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        row, column = np.nonzero(rows)
        starts = np.searchsorted(row, np.arange(height))
        self._highs.addVars(width, np.zeros(width), np.zeros(width))
        self._highs.addRows(
            height, least, np.full(height, np.inf), len(row), starts, column, rows[row, column]
        )

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The cheapest ``x`` within the bounds, or ``None`` if there is none.

        A timing's relaxation nearly always has a whole optimum, and starts from the last one's basis.
        """
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.changeColsBounds(len(cost), self._columns, lower, upper)
        found = self._run(whole=False)
        if found is not None and np.abs(found - np.round(found)).max() > 1e-7:
            found = self._run(whole=True)
        return None if found is None else np.round(found)

    def _run(self, *, whole: bool) -> Floats | None:
        import highspy

        highs, width = self._highs, len(self._columns)
        highs.changeColsIntegrality(width, self._columns, np.full(width, whole, dtype=np.uint8))
        highs.setOptionValue("presolve", "on" if whole else "off")
        # HiGHS hangs in a fork made after a threaded solve, but refuses one thread once it has used more.
        for threads in (1, 0):
            highs.setOptionValue("threads", threads)
            if highs.run() != highspy.HighsStatus.kError:
                break
        if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return np.array(highs.getSolution().col_value)
