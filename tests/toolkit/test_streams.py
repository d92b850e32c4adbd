"""The random streams of compiled kernels."""

import numpy as np
from scipy import stats

from opgraph.operators._shared import _kernels


def test_kernel_normals_are_normal():
    z = _kernels.normals(1, 2000, 2000).ravel()
    edges = np.r_[-np.inf, np.linspace(-4.4, 4.4, 177), np.inf]
    expected = np.diff(stats.norm.cdf(edges)) * z.size
    assert stats.chisquare(np.histogram(z, edges)[0], expected).pvalue > 0.001
    assert abs(np.corrcoef(z[1:], z[:-1])[0, 1]) < 0.002
