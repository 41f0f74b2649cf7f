import numpy as np
import pytest
from scipy import stats

from delaymodel.moments.percentiles import count_p95, gamma_p95


def test_the_gamma_percentile_is_scipys_at_any_shape():
    for shape in np.geomspace(1e-3, 1e7, 300):
        assert gamma_p95(3 * shape, 9 * shape) == pytest.approx(
            stats.gamma.ppf(0.95, shape, scale=3), rel=1e-6
        )


@pytest.mark.parametrize("dispersion", [1.001, 1.5, 4, 30])
def test_the_count_percentile_is_scipys(dispersion):
    for mean in np.geomspace(1e-4, 1e6, 60):
        exact = stats.nbinom.ppf(0.95, mean / (dispersion - 1), 1 / dispersion)
        assert count_p95(mean, mean * dispersion) == pytest.approx(exact, rel=2e-5)


def test_nothing_has_a_percentile_of_nothing():
    assert (gamma_p95(0, 0), count_p95(0, 0)) == (0, 0)
