"""The kernels of the refined model: the means and covariances of the greens."""
