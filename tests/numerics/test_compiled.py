"""The kernels' own elementary functions and integrals, against NumPy's and SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from obsim.numerics import compiled, density, summaries

seeds = st.integers(0, 2**32 - 1)


@given(st.floats(-400, 400))
def test_elementary_functions_match_numpy(x):
    assert compiled.exp(x) == pytest.approx(np.exp(x), rel=2e-8, abs=0)
    assert compiled.log(np.exp(x)) == pytest.approx(x, abs=1e-9)
    expected = np.cos(2 * np.pi * x), np.sin(2 * np.pi * x)
    assert compiled.cos_sin(x) == pytest.approx(expected, abs=1e-8)


@given(st.floats(-np.pi, np.pi))
def test_the_angle_of_a_cosine_and_sine_is_recovered(angle_rad):
    turns = compiled.turns_of(np.cos(angle_rad), np.sin(angle_rad))
    assert 2 * np.pi * turns == pytest.approx(angle_rad, abs=1e-11)


@given(st.floats(-60, 0, width=32))
def test_the_single_precision_exponential_matches_numpy(x):
    assert compiled.single_exp(np.float32(x)) == pytest.approx(np.exp(x), rel=1e-5, abs=0)


@given(seeds, st.integers(1, 40))
def test_reductions_match_numpy(seed, count):
    values = np.random.default_rng(seed).normal(0, 30, count)
    assert compiled.sum_of(values) == pytest.approx(values.sum())
    assert compiled.largest(values) == values.max()
    assert summaries.median(values) == np.median(values)
    assert summaries.softmax(values) == pytest.approx(special.softmax(values))


@given(seeds, st.floats(1, 300))
def test_a_mixture_is_tabulated_as_scipy_would(seed, widest):
    rng = np.random.default_rng(seed)
    weight, mean, sd = rng.dirichlet(np.ones(7)), rng.normal(0, 40, 7), widest ** rng.random(7)
    low, step, size = density.velocity_grid(mean, sd)
    table = np.zeros(size)
    density.add_gaussians(table, low, step, weight, mean, sd)
    wanted = stats.norm.pdf(low + step * np.arange(size)[:, None], mean, sd) @ weight
    assert table == pytest.approx(wanted, abs=1e-4 * wanted.max())
    below = stats.norm.cdf(5.0, mean, sd) @ weight
    assert density.share_below(5.0, weight, mean, sd) == pytest.approx(below)
