import subprocess
import sys

import numpy as np

from optimizer.search.exact import least_load as module


def test_the_node_limit_gives_the_best_so_far(monkeypatch):
    monkeypatch.setattr(module, "_MOST_NODES", 0)
    random = np.random.default_rng(1)
    conflicts = np.triu(random.random((24, 24)) < 0.5, 1)
    ratios = np.sort(random.uniform(0.01, 0.1, 24))[::-1]
    solved = module.solve_least_load(ratios, conflicts | conflicts.T, 12, 30)
    assert solved.bound <= ratios[:12].sum()
    if solved.stage_of is not None:
        assert not (conflicts & (solved.stage_of[:, None] == solved.stage_of)).any()


def test_an_earlier_solve_with_two_threads_does_no_harm():
    program = """
import highspy, numpy as np
from optimizer.search.exact.least_load import solve_least_load
earlier = highspy.Highs()
earlier.silent()
earlier.setOptionValue("threads", 2)
earlier.minimize(earlier.addIntegral(1, 2))
print(solve_least_load(np.array([0.3, 0.2]), ~np.eye(2, dtype=bool), 2, 10).stage_of)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[0 1]"
