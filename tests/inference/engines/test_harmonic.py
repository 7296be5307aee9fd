from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import newton
from scipy.special import logsumexp

from obsim.inference import Activity, Prior, Velocities, fit
from obsim.inference.priors import amplitude_mixture
from obsim.scheduling import Subset, rank_times, weights

ACTIVE = Activity(amplitude_mps=3, rotation_days=17, decay_days=40)
HD33283 = Path(__file__).parents[4] / "shared/data/n2k/HD33283.vels"


def keplerian(time, period, amplitude, eccentricity=0.0, omega=1.0):
    mean = 2 * np.pi * time / period
    anomaly = newton(lambda x: x - eccentricity * np.sin(x) - mean, mean)
    true = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(anomaly / 2))
    return amplitude * (np.cos(true + omega) + eccentricity * np.cos(omega))


def observe(rng, time, signal, error=2.0, activity=None):
    covariance = error**2 * np.eye(len(time))
    if activity:
        covariance += activity.covariance(time[:, None] - time)
    velocity = rng.multivariate_normal(signal + 0 * time, covariance)
    return Velocities(time, velocity, np.full(len(time), error))


@given(st.integers(0, 10**6), st.sampled_from([1.0, "unknown"]), st.floats(0, 60))
@example(0, 1.0, 4.0)  # many weak peaks, all of which a sinusoid's scan must resolve
def test_without_its_options_it_is_the_exact_engine(seed, jitter, amplitude):
    rng = np.random.default_rng(seed)
    time = rng.uniform(0, 200, 8)
    velocity = keplerian(time, 23, amplitude) + rng.normal(0, 2, 8) + 3e4 * (time > 120)
    data = Velocities(time, velocity, rng.uniform(1, 3, 8), time > 120)
    plain, general = (
        fit(data, Prior(jitter_mps=jitter, max_planets=n), quick=True) for n in (1, 2)
    )
    assert general.ln_bayes_factor == pytest.approx(plain.ln_bayes_factor, abs=1e-4)
    ours, theirs = general.predict(260, 2), plain.predict(260, 2)
    assert ours.parameter_information() == pytest.approx(theirs.parameter_information(), abs=0.01)
    assert ours.cdf(theirs.mean_mps) == pytest.approx(theirs.cdf(theirs.mean_mps), abs=0.01)


@given(st.integers(0, 10**6), st.integers(2, 30), st.floats(0, 300), st.floats(0.3, 300))
def test_white_noise_gives_what_a_vanishing_kernel_does(seed, count, amplitude, span):
    """The one is summed in linear time, and the other by dense algebra."""
    rng = np.random.default_rng(seed)
    time = rng.uniform(0, span, count)
    velocity = keplerian(time, 23, amplitude, 0.3) + rng.normal(0, 2, count)
    data = Velocities(time, velocity, rng.uniform(1, 3, count), rng.integers(2, size=count))
    white, dense = (
        fit(data, Prior(jitter_mps=1, orbit="eccentric", activity=activity), quick=True)
        for activity in (None, Activity(amplitude_mps=1e-6))
    )
    assert white.ln_bayes_factor == pytest.approx(dense.ln_bayes_factor, abs=1e-3)
    ours, theirs = white.predict(span + 5, 2), dense.predict(span + 5, 2)
    assert ours.cdf(theirs.mean_mps) == pytest.approx(theirs.cdf(theirs.mean_mps), abs=0.01)


@pytest.mark.parametrize("orbit", ["circular", "eccentric"])
def test_evidence_and_prediction_match_dense_gaussians(orbit):
    rng = np.random.default_rng(2)
    time = np.sort(rng.uniform(0, 60, 9))
    data = observe(rng, time, keplerian(time, 12, 9, 0.4), activity=ACTIVE)
    prior = Prior(
        period_min_days=5, period_max_days=100, jitter_mps=0, activity=ACTIVE, orbit=orbit
    )
    lag = np.subtract.outer(*2 * [np.append(time, 63.0)])
    noise = ACTIVE.covariance(lag) + 4 * np.eye(10) + 1e7  # a broad prior stands for the flat one
    angle = 2 * np.pi * lag / np.geomspace(5, 100, 1500)[:, None, None]
    shapes = [np.cos(angle)]
    if orbit == "eccentric":
        shapes = [
            shapes[0] + e**2 * np.cos(2 * angle) + 2.53 * e**4 * np.cos(3 * angle)
            for e in (0.1, 0.4)
        ]
    variance, weight = amplitude_mixture(2000.0)
    covariance = noise + variance[:, None, None, None] * np.concatenate(shapes)

    def condition(c):
        solved = np.linalg.solve(
            c[..., :9, :9], np.stack(np.broadcast_arrays(data.velocity_mps, c[..., :9, 9]), -1)
        )
        ln_z = -0.5 * (solved[..., 0] @ data.velocity_mps + np.linalg.slogdet(c[..., :9, :9])[1])
        mean, explained = np.einsum("...ij,...i->j...", solved, c[..., :9, 9])
        return ln_z, mean, np.sqrt(c[..., 9, 9] - explained)

    (ln_null, *null), (ln_z, *orbits) = condition(noise), condition(covariance)
    ln_z += np.log(weight / ln_z.shape[1])[:, None] - ln_null
    posterior = fit(data, prior)
    assert posterior.ln_bayes_factor == pytest.approx(logsumexp(ln_z), abs=0.02)
    for velocity in (-8, 0, 8):
        with_planet = np.sum(np.exp(ln_z - logsumexp(ln_z)) * stats.norm.cdf(velocity, *orbits))
        expected = posterior.p_planet * with_planet + posterior.p_null * stats.norm.cdf(
            velocity, *null
        )
        assert posterior.predict(63.0, 2.0).cdf(velocity) == pytest.approx(expected, abs=0.01)


def test_modelled_activity_is_not_taken_for_a_planet():
    rng = np.random.default_rng(0)
    stars = [observe(rng, rng.uniform(0, 300, 30), 0, 1.0, ACTIVE) for _ in range(30)]
    ignored, modelled = (
        sum(
            fit(star, Prior(jitter_mps=0, activity=activity), quick=True).detected for star in stars
        )
        for activity in (None, ACTIVE)
    )
    assert ignored > 25
    assert modelled == 0


def test_a_further_planet_is_found_beside_an_eccentric_one_and_none_is_invented():
    rng = np.random.default_rng(1)
    time = rng.uniform(0, 900, 45)
    first, prior = (
        keplerian(time, 61, 50, 0.4),
        Prior(jitter_mps=0, orbit="eccentric", max_planets=3),
    )
    alone = fit(observe(rng, time, first), prior, quick=True)
    assert alone.further.p_planet < 0.5
    assert alone.frontier is alone.further
    both = fit(observe(rng, time, first + keplerian(time, 8.3, 7)), prior, quick=True)
    assert (both.period_days, both.further.period_days) == pytest.approx((61, 8.3), rel=2e-3)
    assert both.further.detected
    assert not both.frontier.detected


def test_a_known_planets_uncertainty_is_carried_into_the_prediction():
    rng = np.random.default_rng(4)
    time = rng.uniform(0, 300, 14)
    data = observe(rng, time, keplerian(time, 19, 40))
    posterior = fit(data, Prior(jitter_mps=0, max_planets=2, p_planet=1e-6))
    for later in (310, 425, 800):  # not at a turning point far ahead, where phase is not linear
        own, carried = posterior.predict(later, 2), posterior.further.predict(later, 2)
        # Quantiles, because a faint alias, which linearising drops, would dominate the variance.
        expected = own.quantiles([0.05, 0.5, 0.95])
        assert carried.quantiles([0.05, 0.5, 0.95]) == pytest.approx(
            expected, abs=0.03 * np.ptp(expected)
        )


@pytest.mark.skipif(not HD33283.exists(), reason="the public N2K velocities are absent")
def test_harmonics_reveal_a_real_eccentric_planet():
    data = Velocities(*np.loadtxt(HD33283).T)
    circular, eccentric = (fit(data, Prior(orbit=orbit)) for orbit in ("circular", "eccentric"))
    assert eccentric.ln_bayes_factor > circular.ln_bayes_factor + 3
    assert eccentric.period_days == pytest.approx(18.179, rel=0.005)


def subset_nats(posterior, weight, no_planet_weight=0.0):
    utilities = {"subset": Subset(weight, no_planet_weight)}
    return rank_times(posterior, [70.0], 2.0, utilities=utilities).iloc[0]


def test_subset_carries_over_from_the_circular_model():
    rng = np.random.default_rng(5)
    time = rng.uniform(0, 60, 6)
    data = observe(rng, time, keplerian(time, 12, 6))
    plain, general = (
        subset_nats(fit(data, Prior(jitter_mps=0, max_planets=n)), weights.low_mass).subset
        for n in (1, 2)
    )
    assert general == pytest.approx(plain, rel=0.03)

    posterior = fit(data, Prior(jitter_mps=0, orbit="eccentric", activity=ACTIVE))
    light = subset_nats(posterior, weights.low_mass, 1.0)
    heavy = subset_nats(posterior, lambda orbits: 1 - weights.low_mass(orbits))
    assert light.subset + heavy.subset == pytest.approx(light.gain_entropy, rel=1e-3)


def test_draws_of_the_fundamental_add_up_to_the_prediction():
    rng = np.random.default_rng(6)
    time = rng.uniform(0, 60, 12)
    data = observe(rng, time, keplerian(time, 12, 20, 0.4), activity=ACTIVE)
    posterior = fit(data, Prior(jitter_mps=0, orbit="eccentric", activity=ACTIVE))
    planets = posterior.components.take(slice(posterior.n_null, None))
    visit = posterior.visit(63.0, 2.0, None)
    whole, drawn = planets.moments(*visit), planets.points(8).moments(*visit)
    assert drawn[1].mean() < 0.99 * whole[1].mean()
    for velocity in whole[0].mean() + whole[1].mean() * np.array([-1.5, 0, 1.5]):
        ours, expected = (stats.norm.cdf(velocity, *rows[:2]).mean() for rows in (drawn, whole))
        assert ours == pytest.approx(expected, abs=0.003)


def test_drawn_systems_are_keplerians_that_pass_through_the_data():
    rng = np.random.default_rng(7)
    time = rng.uniform(0, 900, 50)
    data = observe(rng, time, 3e4 + keplerian(time, 61, 50, 0.4) + keplerian(time, 8.3, 9))
    belief = fit(data, Prior(jitter_mps=0, orbit="eccentric", max_planets=3))
    first, second = belief.orbits()
    assert (first.amplitude_mps, second.amplitude_mps) == pytest.approx((50, 9), abs=2)
    assert (first.eccentricity, first.omega_rad) == pytest.approx((0.4, 1.0), abs=0.06)
    systems = belief.draw(200, rng)
    residual = data.velocity_mps - systems.velocity_mps(data.time_days) - systems.offset_mps
    assert np.median(np.mean(residual**2, axis=1)) == pytest.approx(4, rel=0.4)


@pytest.mark.parametrize("activity", [None, ACTIVE])
def test_a_joint_prediction_is_what_refitting_would_give(activity):
    rng = np.random.default_rng(8)
    time = rng.uniform(0, 60, 12)
    data = observe(rng, time, keplerian(time, 12, 8), activity=activity)
    prior = Prior(jitter_mps=1, orbit="eccentric", activity=activity)
    belief = fit(data, prior)
    (mean,), (covariance,), _ = belief.predict_jointly([63.0, 64.5], 2.0)
    seen = belief.predict(63.0, 2.0).quantiles(0.7).item()
    weight = belief.weight * stats.norm.pdf(seen, mean[0], np.sqrt(covariance[0, 0]))
    later = mean[1] + covariance[0, 1] / covariance[0, 0] * (seen - mean[0])
    sd = np.sqrt(covariance[1, 1] - covariance[0, 1] ** 2 / covariance[0, 0])
    more = Velocities([*data.time_days, 63.0], [*data.velocity_mps, seen], np.full(13, 2.0))
    for share, velocity in zip(
        (0.1, 0.5, 0.9), fit(more, prior).predict(64.5, 2.0).quantiles([0.1, 0.5, 0.9]), strict=True
    ):
        found = np.average(stats.norm.cdf(velocity, later, sd), weights=weight)
        assert found == pytest.approx(share, abs=0.02)
