from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from obsim.inference import Prior, Velocities, fit
from obsim.inference.engines.amplitudes import bayes_factors
from obsim.inference.engines.jitter import integrate_jitter
from obsim.inference.engines.linear import centre
from obsim.inference.misfit import find_misfit
from obsim.inference.priors import amplitude_mixture
from obsim.io import read_velocities

NO_JITTER = Prior(jitter_mps=0)
seeds = st.integers(0, 2**32 - 1)


def star(rng, count, amplitude, span=60.0, clustered=False):
    nights = rng.choice([0, 1, 2, span / 2, span - 1, span], count) if clustered else None
    time = (rng.integers(0, span, count) if nights is None else nights) + rng.uniform(0, 0.2, count)
    error = rng.uniform(2, 4, count)
    signal = amplitude * np.cos(2 * np.pi * time / np.exp(rng.uniform(0.3, 6)) + rng.uniform(0, 7))
    return Velocities(time, signal + rng.normal(0, error), error)


@pytest.mark.parametrize("limit", [100.0, 2000.0, 50_000.0])
def test_gaussians_add_up_to_the_modified_jeffreys_prior(limit):
    variance, weight = amplitude_mixture(limit)
    amplitude = np.geomspace(0.05, limit / 2, 200)
    density = stats.rayleigh.pdf(amplitude[:, None], scale=np.sqrt(variance)) @ weight
    assert density == pytest.approx(1 / ((amplitude + 1) * np.log1p(limit)), rel=0.06)


@pytest.mark.parametrize("jitter", [1.5, "unknown"])
def test_evidence_matches_monte_carlo_from_the_prior(jitter):
    rng, draws = np.random.default_rng(3), 400_000
    data = star(rng, 7, amplitude=5)
    amplitude = np.expm1(rng.random((draws, 1)) * np.log(2001))
    period = 1.25 * (14610 / 1.25) ** rng.random((draws, 1))
    signal = amplitude * np.cos(2 * np.pi * (data.time_days / period + rng.random((draws, 1))))
    extra = np.expm1(rng.random((draws, 1)) * np.log(100)) if jitter == "unknown" else jitter
    weight = np.broadcast_to(1 / (data.error_mps**2 + extra**2), signal.shape)

    def ln_evidence(residual):
        chi2 = (weight * residual**2).sum(1) - (weight * residual).sum(1) ** 2 / weight.sum(1)
        return logsumexp(0.5 * (np.log(weight).sum(1) - np.log(weight.sum(1)) - chi2))

    expected = ln_evidence(data.velocity_mps - signal) - ln_evidence(data.velocity_mps)
    assert fit(data, Prior(jitter_mps=jitter)).ln_bayes_factor == pytest.approx(expected, abs=0.05)


@given(seeds, st.sampled_from([3, 4, 5, 8, 30]), st.floats(1, 600), st.booleans())
def test_adaptive_grid_matches_a_very_fine_one(seed, count, amplitude, clustered):
    data = star(np.random.default_rng(seed), count, amplitude, clustered=clustered)
    centred = centre(data.time_days, data.velocity_mps, data.error_mps, data.instrument_index, 0.0)
    edges = np.append(np.geomspace(1 / 14610, 0.01, 20_000)[:-1], np.linspace(0.01, 0.8, 200_000))
    middle = (edges[1:] + edges[:-1]) / 2
    _, terms, exponent = bayes_factors(amplitude_mixture(2000.0), centred, middle)
    ln_factor = exponent + np.log(terms[0])
    expected = logsumexp(ln_factor, b=np.diff(edges) / middle / np.log(14610 * 0.8))
    for quick in (False, True):
        found = fit(data, NO_JITTER, quick=quick).ln_bayes_factor
        assert found == pytest.approx(expected, abs=0.1)


@given(seeds, st.sampled_from([2, 4, 8, 30, 200]), st.floats(-1, 3.3))
def test_jitter_integral_matches_a_very_fine_one(seed, count, log10_scatter):
    """Also for a star so loud that the evidence piles up against the prior's limit."""
    rng = np.random.default_rng(seed)
    velocity = rng.normal(0, np.hypot(2, 10**log10_scatter), count)
    data = Velocities(np.arange(count), velocity, np.full(count, 2.0))

    def ln_evidence(jitter):
        variance = 4 + jitter**2
        return -0.5 * (count * velocity.var() / variance + (count - 1) * np.log(variance))

    edges = np.append(np.linspace(0, 0.9, 5000), 1 - np.geomspace(0.1, 1e-10, 5000)[1:])
    jitter = 100 ** ((edges[1:] + edges[:-1]) / 2) - 1
    nodes = integrate_jitter(data, Prior(), lambda jitter, _: (ln_evidence(jitter), None))
    expected = logsumexp(ln_evidence(jitter), b=np.diff(edges))
    assert logsumexp([node.ln_mass for node in nodes]) == pytest.approx(expected, abs=0.05)


@given(seeds, st.floats(-3e4, 3e4), st.floats(0, 2.5e6))
def test_zero_points_and_row_order_do_not_matter(seed, offset, origin):
    rng = np.random.default_rng(seed)
    data = star(rng, 9, amplitude=8)
    labels, order = np.array(list("aabbaabba")), rng.permutation(9)
    columns = data.time_days + origin, data.velocity_mps + offset * (labels == "b"), data.error_mps
    moved = Velocities(*(column[order] for column in columns), labels[order])
    plain = Velocities(data.time_days, data.velocity_mps, data.error_mps, labels)
    before, after = (fit(each, NO_JITTER, quick=True) for each in (plain, moved))
    assert after.ln_bayes_factor == pytest.approx(before.ln_bayes_factor, abs=0.01)
    expected = before.predict(70, 3, "b").mean_mps + offset
    assert after.predict(70 + origin, 3, "b").mean_mps == pytest.approx(expected, abs=0.5)


def test_one_velocity_leaves_the_prior_alone():
    posterior = fit(Velocities([2460000.0], [12.0], [3.0]), NO_JITTER)
    assert posterior.p_planet == pytest.approx(0.25, abs=1e-6)
    expected = 1.25 * (14610 / 1.25) ** np.array([0.16, 0.84])
    assert posterior.period_interval_days == pytest.approx(expected, rel=0.01)


def test_many_velocities_give_the_least_squares_errors():
    rng = np.random.default_rng(5)
    time = rng.uniform(0, 1000, 400)
    velocity = 40 * np.sin(2 * np.pi * time / 17.3) + rng.normal(0, 5, 400)
    posterior = fit(Velocities(time, velocity, np.full(400, 3.0)))
    amplitude_sd = 5 * np.sqrt(2 / 400)
    period_sd = 17.3**2 * amplitude_sd / (2 * np.pi * 40 * time.std())
    assert np.ptp(posterior.amplitude_interval_mps) / 2 == pytest.approx(amplitude_sd, rel=0.12)
    assert np.ptp(posterior.period_interval_days) / 2 == pytest.approx(period_sd, rel=0.12)
    assert posterior.period_days == pytest.approx(17.3, abs=3 * period_sd)
    assert posterior.jitter_mps == pytest.approx(4, abs=0.6)


@given(seeds, st.floats(0, 300), st.floats(0, 2000))
def test_quantiles_invert_the_distribution(seed, amplitude, time):
    data = star(np.random.default_rng(seed), 5, amplitude)
    predictive = fit(data, NO_JITTER, quick=True).predict(time, 3.0)
    shares = [predictive.cdf(v) for v in predictive.quantiles([0.05, 0.5, 0.95])]
    assert shares == pytest.approx([0.05, 0.5, 0.95], abs=1e-3)
    assert 0 <= predictive.model_information() <= predictive.parameter_information() + 1e-6


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (([], [], []), "at least one"),
        (([1, 2], [1], [1, 1]), "one length"),
        (([1, 2], [1, np.nan], [1, 1]), "finite"),
        (([1, 2], [1, 2], [1, 0]), "above zero"),
        (([0, 2460000], [1, 2], [1, 1]), "one origin"),
    ],
)
def test_bad_velocities_are_refused(columns, cause):
    with pytest.raises(ValueError, match=cause):
        fit(Velocities(*columns))


@given(seeds, st.integers(1, 40), st.floats(0, 600))
def test_a_right_model_shows_no_misfit(seed, count, amplitude):
    data = star(np.random.default_rng(seed), count, amplitude)
    assert find_misfit(fit(data, NO_JITTER, quick=True)) is None


@pytest.mark.parametrize(
    "name", ["loud_8", "noisy_host_16", "noisy_star_10", "quiet_10", "weak_14"]
)
@pytest.mark.parametrize("jitter_prior", ["jeffreys", "population"])
def test_a_quick_fit_skips_only_jitters_that_do_not_matter(name, jitter_prior):
    data = read_velocities(Path(__file__).parents[1] / f"reference/{name}.csv")
    quick, full = (fit(data, Prior(jitter_prior=jitter_prior), quick=q) for q in (True, False))
    assert quick.ln_bayes_factor == pytest.approx(full.ln_bayes_factor, abs=0.1)
