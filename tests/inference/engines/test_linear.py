"""The sums and closed integrals at each frequency, against dense linear algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from obsim.inference import Velocities
from obsim.inference.engines.amplitudes import bayes_factors
from obsim.inference.engines.linear import (
    MEANS,
    as_columns,
    centre,
    normal_equations,
    normal_equations_in_noise,
)
from obsim.inference.priors import amplitude_mixture

seeds = st.integers(0, 2**32 - 1)


def star(rng, amplitude_mps=5.0):
    days, error_mps = rng.uniform(0, 9000, 12), rng.uniform(0.5, 4, 12)
    velocity_mps = rng.normal(amplitude_mps * np.sin(2 * np.pi * 0.3 * days), error_mps)
    return centre(*as_columns(Velocities(days, velocity_mps, error_mps, list("aab" * 4))), 1.0)


def dense(data, frequency):
    """The precision with the offsets integrated out, and M and b at each frequency."""
    weighted = np.eye(2)[data.instrument] * data.weight[:, None]
    precision = np.diag(data.weight) - weighted / weighted.sum(axis=0) @ weighted.T
    phase = 2 * np.pi * frequency[:, None] * data.time_days
    columns = np.stack([np.cos(phase), np.sin(phase)], axis=1)
    weighed = columns @ precision
    return precision, weighed @ columns.transpose(0, 2, 1), weighed @ data.residual_mps


@given(seeds, st.integers(0, 300), st.integers(1, 700))
def test_phases_by_rotation_are_those_of_each_frequency(seed, uneven, even):
    rng = np.random.default_rng(seed)
    data = star(rng)
    frequency = np.append(np.sort(rng.uniform(0, 0.2, uneven)), 0.2 + 3e-5 * np.arange(even))
    precision, matrix, vector = dense(data, frequency)
    wanted = np.vstack([matrix[:, 0, 0], matrix[:, 0, 1], matrix[:, 1, 1], vector.T])
    offsets = np.eye(2)[data.instrument] * data.weight[:, None]
    parts = np.diag(data.weight), offsets, np.ascontiguousarray((offsets / offsets.sum(axis=0)).T)
    in_noise = data.time_days, parts, precision @ data.residual_mps, frequency
    np.testing.assert_allclose(normal_equations(data, frequency)[:MEANS], wanted, atol=1e-5)
    np.testing.assert_allclose(normal_equations_in_noise(*in_noise), wanted, atol=1e-5)


@given(seeds, st.sampled_from([0.0, 3.0, 100.0, 10_000.0]))
def test_single_precision_keeps_the_bayes_factor_of_any_signal(seed, amplitude_mps):
    rng = np.random.default_rng(seed)
    data, frequency = star(rng, amplitude_mps), np.append(0.3, rng.uniform(0, 0.8, 30))
    variance, weight = amplitude_mixture(30_000.0)
    _, terms, exponent = bayes_factors((variance, weight), data, frequency)

    # With the same sums, since a loud signal magnifies the last digit of a phase.
    cc, cs, ss, *vector = normal_equations(data, frequency)[:MEANS]
    matrix, vector = np.array([[cc, cs], [cs, ss]]).T, np.array(vector).T[..., None]
    posterior = matrix + np.eye(2) / variance[:, None, None, None]
    removed = (vector * np.linalg.solve(posterior, vector)).sum(axis=(2, 3))
    ln_volume = np.linalg.slogdet(posterior)[1] + 2 * np.log(variance)[:, None]
    wanted = logsumexp(0.5 * (removed - ln_volume), axis=0, b=weight[:, None])
    np.testing.assert_allclose(exponent + np.log(terms[0]), wanted, rtol=0, atol=1e-4)
