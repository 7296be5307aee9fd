"""Banded algebra against NumPy's dense algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from obsim.numerics import banded


@given(st.integers(0, 2**32 - 1), st.integers(1, 200), st.sampled_from([0.01, 0.3, 3.0, 100.0]))
def test_the_inverse_and_its_products_match_numpy(seed, count, decay_days):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, 100, count))
    fall = 0.5 * ((days[:, None] - days) / decay_days) ** 2
    covariance = 100 * np.exp(-np.minimum(fall, 40)) * (fall < 40)
    covariance += np.diag(10 ** rng.uniform(-1, 4, count))
    wanted, columns = np.linalg.inv(covariance), rng.normal(size=(count, 5))
    inverse = banded.inverse(covariance)
    np.testing.assert_allclose(inverse, wanted, rtol=0, atol=1e-10)
    np.testing.assert_allclose(banded.product(inverse, columns), wanted @ columns, atol=1e-9)
