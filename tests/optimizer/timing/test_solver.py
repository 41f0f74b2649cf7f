from itertools import product

import numpy as np
import pytest

from optimizer.timing.solver import IntegerProgram


@pytest.mark.parametrize("height", [0, 1, 3, 5])
def test_each_solve_of_one_program_matches_enumeration(height):
    random = np.random.default_rng(height)
    for _ in range(8):
        rows = random.integers(-2, 4, (height, 3)).astype(float)
        least = random.integers(-2, 8, height)
        program = IntegerProgram(rows, least)
        for _ in range(6):
            cost, lower = random.normal(size=3), random.integers(0, 2, 3)
            upper = random.integers(0, 6, 3)
            points = np.array(list(product(range(6), repeat=3)))
            allowed = points[((points >= lower) & (points <= upper)).all(axis=1)]
            allowed = allowed[(allowed @ rows.T >= least).all(axis=1)]
            found = program.solve(cost, lower.astype(float), upper.astype(float))
            if len(allowed):
                assert found.tolist() == allowed[np.argmin(allowed @ cost)].tolist()
            else:
                assert found is None


def test_a_fractional_optimum_is_not_just_rounded():
    triangle = IntegerProgram(np.array([[1.0, 1, 0], [0, 1, 1], [1, 0, 1]]), np.ones(3, dtype=np.int64))
    assert triangle.solve(np.array([1.0, 1.1, 1.2]), np.zeros(3), np.full(3, np.inf)).tolist() == [1, 1, 0]
