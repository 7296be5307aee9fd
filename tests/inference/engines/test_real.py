"""The engine for real stars, against the exact engine, plain Monte Carlo and stars of its prior."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from obsim.inference import Activity, Model, Velocities, fit
from obsim.inference.engines.real.engine import fit_real_star
from obsim.inference.engines.real.hypotheses import Hypotheses
from obsim.inference.habits import habits_from_prior, habits_given
from obsim.inference.orbits.mass import msini_mjup
from obsim.inference.signals import find_outliers, find_signals
from obsim.io import read_star
from obsim.universe.kepler import unit_velocity

REFERENCE = Path(__file__).parents[1] / "reference"
REAL = Model().of_a_real_star()


def orbit_mps(days, period_days, amplitude_mps, e=0.0, phase=1.0):
    return amplitude_mps * unit_velocity(2 * np.pi * days / period_days + phase, e, 2.0)


def star(signal, count=50, span_days=1500, seed=0, **more):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, span_days, count))
    return Velocities(days, rng.normal(signal(days), 3), np.full(count, 1.5), **more)


def kinds(belief):
    return sorted((s.kind, s.period_days or 0) for s in find_signals(belief)[0])


@pytest.mark.parametrize("name", ["quiet_10", "weak_14", "two_instruments_12", "noisy_host_16"])
def test_one_sinusoid_in_white_noise_has_the_exact_engines_evidence(name):
    data = read_star(REFERENCE / f"{name}.csv").velocities
    exact, sampled = fit(data), fit_real_star(data, Model(), False, 0, None)
    assert sampled.evidence[0] == pytest.approx(exact.evidence[0], abs=0.2)


def test_a_keplerians_evidence_agrees_with_plain_monte_carlo():
    days = np.array([0.0, 1.5, 4.0, 7.0, 11.5, 13.0, 14.0, 20.0])
    velocity = 0.6 * np.array([9.0, -4.0, 7.0, -8.0, 3.0, -1.0, 8.0, -5.0])
    limits = {"period_min_days": 3, "period_max_days": 60, "amplitude_max_mps": 100}
    model = Model(orbit="keplerian", jitter_mps=1.0, **limits)
    belief = fit(Velocities(days, velocity, np.full(8, 2.0)), model)

    rng, draws = np.random.default_rng(0), 300_000
    e = stats.beta(0.867, 3.03).rvs(draws, random_state=rng)[:, None]
    period, amplitude, phase, omega = rng.random((4, draws, 1))
    mean = 2 * np.pi * (days / (3 * 20**period) + phase)
    anomaly = mean + e * np.sin(mean)
    for _ in range(12):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - 0.99 * e * np.cos(anomaly))
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    left = velocity - (101**amplitude - 1) * np.cos(true + 2 * np.pi * omega)
    ln_ratio = -8 * (left.var(axis=1) - velocity.var()) / (2 * 5)
    wanted = special.logsumexp(ln_ratio) - math.log(draws)
    assert belief.ln_bayes_factor == pytest.approx(wanted, abs=0.15)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([20, 60]), st.sampled_from([30, 9000]))
def test_the_batched_likelihood_is_that_of_the_dense_background(seed, count, span_days):
    rng = np.random.default_rng(seed)
    more = {"instrument": list("ab" * (count // 2)), "covariates": {"s": rng.random(count)}}
    kernel = Activity(amplitude_mps=3) if seed % 2 else None
    model = REAL.model_copy(update={"infer_activity": False, "activity": kernel})
    space = Hypotheses(star(np.sin, count, span_days, seed, **more), model)
    levels = np.array([space.draw(rng) for _ in range(3)])
    wanted = [space.background(each, ()).ln_evidence for each in levels]
    assert space.ln_likelihood(levels, ())[1] == pytest.approx(wanted, abs=1e-4)
    assert max(wanted) < space.ln_most_likelihood()


@pytest.mark.parametrize(("amplitude_mps", "most_miss"), [(0, 0.07), (5, 0.1), (15, 0.22)])
def test_quick_fits_of_a_few_velocities_agree_with_full_ones(amplitude_mps, most_miss):
    """A louder star's few velocities have so many aliases that even full fits scatter by more."""
    misses = []
    for seed in range(24):
        signal = partial(orbit_mps, period_days=3.0 * 1.25**seed, amplitude_mps=amplitude_mps)
        data = star(signal, 3 + seed % 6, 700, seed)
        quick, full = fit(data, REAL, quick=True, seed=seed), fit(data, REAL)
        nats = [belief.information(730.0, 1.5) for belief in (quick, full)]
        misses.append([quick.ln_bayes_factor - full.ln_bayes_factor, nats[0] - nats[1]])
    assert (np.abs(misses).mean(axis=0) < most_miss).all()


def test_a_very_eccentric_planet_is_one_planet():
    belief = fit(star(lambda days: orbit_mps(days, 111.0, 200, 0.85), 70), Model(automatic=True))
    (signal,) = find_signals(belief)[0]
    assert (signal.kind, signal.period_days) == ("planet", pytest.approx(111, abs=0.1))
    assert signal.eccentricity == pytest.approx(0.85, abs=0.03)
    assert "more probable than one circular orbit" in belief.reason


@pytest.mark.parametrize(("period_days", "e"), [(25_000, 0.6), (30_000, 0.97)])
def test_part_of_a_stellar_orbit_is_not_taken_for_planets(period_days, e):
    data = star(lambda days: orbit_mps(days - 3500, period_days, 5000, e, 2.0), 30, 6000)
    belief = fit(data, Model(automatic=True))
    assert [kind in ("companion", "trend") for kind, _ in kinds(belief)] == [True]
    assert belief.frontier.jitter_mps < 5


def test_two_planets_a_trend_and_a_wild_velocity_are_told_apart():
    def signal(days):
        wild_mps = 1000.0 * (np.arange(len(days)) == 7)
        return orbit_mps(days, 422, 30, 0.2) + orbit_mps(days, 7.7, 12) + 0.06 * days + wild_mps

    belief = fit(star(signal), Model(automatic=True))
    periods = [pytest.approx(days, rel=0.02) for days in (7.7, 422)]
    assert kinds(belief) == [("planet", periods[0]), ("planet", periods[1]), ("trend", 0)]
    assert [outlier.place for outlier in find_outliers(belief)] == [7]

    rng = np.random.default_rng(0)
    habits = [habits_given(belief, belief.draw(1, rng, 2), rng) for _ in range(9)]
    rises = [np.diff(each.drift_mps(np.array([0.0, 1500.0]))) for each in habits]
    assert np.median(rises) == pytest.approx(90, abs=6)


@pytest.mark.parametrize(("amplitude_mps", "kind"), [(8, "activity"), (150, "planet")])
def test_an_index_explains_a_cycle_but_cannot_swallow_a_giant(amplitude_mps, kind):
    data = star(lambda days: orbit_mps(days, 2500, amplitude_mps), 70, 6000)
    index = orbit_mps(data.time_days, 2500, 1) + np.random.default_rng(1).normal(0, 0.2, 70)
    data = Velocities(data.time_days, data.velocity_mps, data.error_mps, covariates={"s": index})
    assert kinds(fit(data, REAL)) == [(kind, pytest.approx(2500, rel=0.1))]


@pytest.mark.parametrize("jitter_mps", ["unknown", 0.3])
def test_rotation_is_not_claimed_as_a_planet(jitter_mps):
    rng, model = np.random.default_rng(0), Model(infer_activity=True, jitter_mps=jitter_mps)
    for rotation_days in np.linspace(15, 40, 20):
        days = np.sort(rng.choice(1000, 33, replace=False)) + rng.uniform(0, 0.2, 33)
        kernel = Activity(amplitude_mps=1.5, rotation_days=rotation_days)
        covariance = kernel.covariance(days[:, None] - days) + 0.25 * np.eye(33)
        data = Velocities(days, rng.multivariate_normal(0 * days, covariance), np.full(33, 0.4))
        assert not fit(data, model, quick=True).detected


def test_a_rotation_periods_interval_is_no_finer_than_the_periods_tried():
    rng, kernel = (
        np.random.default_rng(0),
        Activity(amplitude_mps=4, rotation_days=27, decay_days=40),
    )
    days = np.sort(rng.uniform(0, 1500, 250))
    covariance = kernel.covariance(days[:, None] - days) + np.eye(250)
    data = Velocities(days, rng.multivariate_normal(0 * days, covariance), np.ones(250))
    (signal,) = find_signals(fit(data, REAL, quick=True))[0]
    assert signal.period_interval_days == pytest.approx((27, 27), rel=0.12)
    assert signal.period_interval_days[1] > 1.07 * signal.period_interval_days[0]


def test_a_split_absorbs_a_step():
    data = star(lambda days: 25.0 * (days > 700))
    assert kinds(fit(data, Model(automatic=True)))
    assert not kinds(fit(data, Model(automatic=True, split_jd=(700.0,))))


def test_each_instrument_gets_its_jitter():
    loud = np.arange(60) % 2
    noise_mps = loud * np.random.default_rng(5).normal(0, 15, 60)
    belief = fit(star(lambda days: noise_mps, 60, instrument=loud), REAL)
    assert belief.instrument_jitter_mps == pytest.approx({"0": 2.6, "1": 15}, rel=0.35)


def test_an_adequate_circular_orbit_is_kept_as_it_is():
    data = star(lambda days: orbit_mps(days, 12.3, 20), 25)
    chosen, circular = fit(data, Model(automatic=True)), fit(data)
    assert (chosen.ln_odds, chosen.orbits()) == (circular.ln_odds, circular.orbits())


def test_a_period_at_a_year_is_flagged():
    (signal,) = find_signals(fit(star(lambda days: orbit_mps(days, 364, 20))))[0]
    assert signal.flags == ("year",)


def test_jupiter_weighs_one_jupiter():
    elements = np.array([[4332.6], [12.47], [0.0489]])
    assert msini_mjup(*elements, 1.0) == pytest.approx(1, abs=0.003)


def test_probabilities_come_true_on_stars_of_the_prior():
    model = REAL.model_copy(update={"p_planet": 0.5, "max_planets": 1, "amplitude_max_mps": 50.0})
    rng, p_planet, hosts, quantiles = np.random.default_rng(0), [], [], []
    for _ in range(150):
        days = np.sort(rng.uniform(0, 400, 13))
        habits = habits_from_prior(model, days[:-1].mean(), rng)
        noise, lag = habits.background.noise, days[:, None] - days
        shared = noise.granulation_share
        jitter = (1 - shared) * np.eye(13) + shared * np.exp(-2 * np.abs(lag))
        covariance = noise.activity.covariance(lag) + noise.jitter_mps**2 * jitter + np.eye(13)
        velocity = rng.multivariate_normal(habits.drift_mps(days), covariance)
        hosts.append(rng.random() < 0.5)
        period_days, amplitude_mps = 1.25 * 80_000 ** rng.random(), 51 ** rng.random() - 1
        e, phase = model.draw_eccentricity(1, rng).item(), rng.uniform(0, 2 * np.pi)
        velocity += hosts[-1] * orbit_mps(days, period_days, amplitude_mps, e, phase)
        belief = fit(Velocities(days[:-1], velocity[:-1], np.ones(12)), model, quick=True)
        p_planet.append(belief.p_planet)
        quantiles.append(belief.predict(days[-1], 1.0).cdf(velocity[-1]))
    p_planet, hosts = np.array(p_planet), np.array(hosts)
    for part in p_planet < 0.5, p_planet >= 0.5:
        p = p_planet[part]
        assert abs(hosts[part].sum() - p.sum()) < 3 * math.sqrt(p @ (1 - p)) + 1
    assert stats.kstest(quantiles, "uniform").pvalue > 0.01
