"""The Keplerian engine against bisection, dense algebra, plain Monte Carlo and the exact engine."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from obsim.inference import Prior, Velocities, fit
from obsim.inference.activity import Activity
from obsim.inference.keplerian import (
    KeplerianModel,
    eccentric_anomaly,
    fit_keplerian,
    ln_evidence_without_planets,
    load_model,
)

HERE = Path(__file__).parents[1]
EPRV3 = HERE.parents[2] / "shared/data/eprv3"
ACTIVITY = Activity(amplitude_mps=2.0, rotation_days=9.0, decay_days=30.0)


def bisect_anomaly(mean, e, halvings=45):
    anomaly, step = mean + 0 * e, 0.5
    for _ in range(halvings):
        anomaly = anomaly - step * np.sign(anomaly - e * np.sin(anomaly) - mean)
        step /= 2
    return anomaly


def textbook_velocity(days, period, amplitude, e, omega, periastron):
    anomaly = bisect_anomaly(2 * np.pi * (days - periastron) / period, e, halvings=14)
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    return amplitude * (np.cos(true + omega) + e * np.cos(omega))


@pytest.mark.parametrize("e", [0, 0.2, 0.7, 0.95, 0.99])
def test_solver_agrees_with_bisection(e):
    mean = np.append(np.linspace(-20, 20, 4001), np.geomspace(1e-12, 0.1, 200))
    assert np.abs(eccentric_anomaly(mean, e) - bisect_anomaly(mean, e)).max() < 1e-9


def test_evidence_and_prediction_agree_with_plain_monte_carlo():
    """Two planets, two instruments, activity, unknown jitter, and limits that bite."""
    days = np.array([0.0, 1.5, 4.0, 7.0, 11.5, 13.0])
    velocity, error = np.array([5.0, -4.0, 7.0, -6.0, 3.0, -1.0]), np.full(6, 2.0)
    which = np.array([0, 0, 1, 0, 1, 1])
    model = KeplerianModel(
        max_planets=2,
        p_planet=0.7,
        period_min_days=3,
        period_max_days=60,
        amplitude_max_mps=10,
        jitter_max_mps=3,
        offset_max_mps=4,
        activity=ACTIVITY,
    )
    posterior = fit_keplerian(Velocities(days, velocity, error, which), model, particles=4096)

    rng, draws = np.random.default_rng(0), 400_000
    all_days, all_which = np.append(days, 14.0), np.append(which, 0)
    kernel = ACTIVITY.covariance(all_days[:, None] - all_days)
    jitter = 4 ** ((np.arange(50) + 0.5) / 50) - 1
    covariance = kernel + (4 + jitter[:, None, None] ** 2) * np.eye(7)
    inverse = np.linalg.inv(covariance[:, :6, :6])
    ln_det = np.linalg.slogdet(2 * np.pi * covariance[:, :6, :6])[1]
    gain = inverse @ kernel[:6, 6]
    sd = np.sqrt(covariance[:, 6, 6] - gain @ kernel[:6, 6])
    signal = rng.uniform(-4, 4, (draws, 2))[:, all_which]
    ln_l, means = [], []
    for count in range(3):
        if count:
            u = rng.random((4, draws, 1))
            period, e = 3 * 20 ** u[0], rng.beta(0.867, 3.03, (draws, 1))
            orbit = period, 11 ** u[1] - 1, e, 2 * np.pi * u[2], period * u[3]
            signal = signal + textbook_velocity(*map(np.float32, (all_days, *orbit)))
        residual = (velocity - signal[:, :6]).reshape(50, -1, 6)
        ln_l.append(-0.5 * (((residual @ inverse) * residual).sum(2) + ln_det[:, None]))
        means.append(signal[:, 6].reshape(50, -1) + np.einsum("jsi,ji->js", residual, gain))
    ln_evidence = special.logsumexp(ln_l, axis=(1, 2)) - math.log(draws)
    assert posterior.ln_evidence == pytest.approx(ln_evidence, abs=0.1)

    weight = special.softmax(np.array(ln_l) + np.log([0.3, 0.525, 0.175])[:, None, None])
    assert posterior.p_count == pytest.approx(weight.sum(axis=(1, 2)), abs=0.03)
    for share, quantile in zip(
        shares := [0.05, 0.5, 0.95],
        posterior.predict(14.0, 2.0, "0").quantiles(shares),
        strict=True,
    ):
        below = (weight * special.ndtr((quantile - np.array(means)) / sd[:, None])).sum()
        assert below == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize(
    ("name", "jitter_mps"),
    [("loud_aliased_5", 0.0), ("loud_8", 0.0), ("loud_8", "unknown"), ("noisy_host_16", "unknown")],
)
def test_circular_orbits_agree_with_the_exact_engine(name, jitter_mps):
    table = np.genfromtxt(HERE / f"reference/{name}.csv", delimiter=",", names=True)
    velocities = Velocities(table["time"], table["rv"], table["rv_err"])
    settings = {"period_min_days": 2.5, "jitter_mps": jitter_mps}
    exact = fit(velocities, Prior(**settings))
    sampled = fit_keplerian(
        velocities, KeplerianModel(orbit="circular", **settings), particles=2048
    )
    assert sampled.ln_bayes_factor == pytest.approx(exact.ln_bayes_factor, abs=0.1)
    assert sampled.eccentricity == 0
    ours, theirs = (p.predict(velocities.time_days[-1] + 3, 3.0) for p in (sampled, exact))
    shares = [theirs.cdf(velocity) for velocity in ours.quantiles([0.05, 0.5, 0.95])]
    assert shares == pytest.approx([0.05, 0.5, 0.95], abs=0.03)
    assert ours.parameter_information() == pytest.approx(theirs.parameter_information(), abs=0.1)


def test_a_loud_planet_in_few_velocities_does_not_pass_for_jitter():
    """Nearly circular orbits alone, which have 5% of the prior, set a floor to the evidence."""
    table = np.genfromtxt(HERE / "reference/loud_8.csv", delimiter=",", names=True)
    velocities = Velocities(table["time"], table["rv"], table["rv_err"])
    exact, sampled = fit(velocities), fit_keplerian(velocities, particles=512)
    ln_floor = exact.ln_bayes_factor + stats.beta.logcdf(0.01, 0.867, 3.03)
    assert ln_floor < sampled.ln_bayes_factor < exact.ln_bayes_factor
    assert sampled.period_days == pytest.approx(exact.period_days, rel=1e-3)


@pytest.fixture(scope="module")
def pair():
    """Two loud planets, so that no particle can swap their labels."""
    rng = np.random.default_rng(3)
    days = np.sort(rng.uniform(0, 200, 40))
    orbits = [(47.0, 30.0, 0.5, 1.0, 90.0), (7.3, 12.0, 0.0, 0.0, 100.0)]
    velocity = sum(textbook_velocity(days, *orbit) for orbit in orbits) + rng.normal(500, 2, 40)
    velocities = Velocities(days, velocity, np.full(40, 2.0))
    return velocities, fit_keplerian(
        velocities, KeplerianModel(max_planets=2, jitter_mps=0.0), particles=1024
    )


def test_recovers_an_injected_pair(pair):
    velocities, posterior = pair
    outer, inner = posterior.orbits()
    assert posterior.p_count[2] > 0.999
    assert (outer.period_days, inner.period_days) == pytest.approx((47, 7.3), rel=0.01)
    assert (outer.amplitude_mps, inner.amplitude_mps) == pytest.approx((30, 12), abs=2.5)
    assert outer[2:4] == pytest.approx((0.5, 1.0), abs=0.15)
    curve = sum(textbook_velocity(velocities.time_days, *orbit[:5]) for orbit in (outer, inner))
    assert np.std(velocities.velocity_mps - curve) < 2.5


def test_evidence_counts_both_labellings(pair):
    """Importance sampling covers one labelling, which is half of the evidence."""
    velocities, posterior = pair
    samples, days = posterior.samples[2], velocities.time_days
    longitude = (
        2 * np.pi * (100 - samples.periastron_days) / samples.period_days + samples.omega_rad
    )
    centre = stats.circmean(longitude, axis=0)
    h = np.sqrt(samples.eccentricity) * np.exp(1j * samples.omega_rad)
    turned = centre + np.angle(np.exp(1j * (longitude - centre)))
    points = np.hstack([*samples[:2], h.real, h.imag, turned, samples.offset_mps])
    proposal = stats.multivariate_t(points.mean(0), np.cov(points.T), df=8)
    x = proposal.rvs(15_000, random_state=0)
    period, amplitude, real, imag, longitude = x[:, :10].reshape(-1, 5, 2, 1).swapaxes(0, 1)
    e, omega = np.minimum(real**2 + imag**2, 0.98), np.arctan2(imag, real)
    periastron = 100 - period * (longitude - omega) / (2 * np.pi)
    signal = textbook_velocity(days, period, amplitude, e, omega, periastron).sum(1) + x[:, 10:]
    prior = stats.beta.pdf(e, 0.867, 3.03) / np.pi / (2 * np.pi)
    prior /= period * math.log(14610 / 1.25) * (amplitude + 1) * math.log(2001)
    ln_weight = stats.norm.logpdf(velocities.velocity_mps, signal, 2).sum(1) - proposal.logpdf(x)
    ln_one = special.logsumexp(ln_weight + np.log(prior).sum(axis=(1, 2))) - math.log(len(x))
    assert posterior.ln_evidence_error[2] < 0.2
    assert posterior.ln_evidence[2] == pytest.approx(ln_one + math.log(2), abs=0.15)


def test_seeds_repeat_and_scatter_by_the_stated_error():
    days = np.array([0, 1.1, 2.3, 5.2, 9.4, 14.1, 15.3, 22.0])
    velocities = Velocities(days, 15 * np.sin(days), np.full(8, 2.0))
    runs = [fit_keplerian(velocities, seed=seed, particles=512) for seed in [*range(10), 0]]
    assert np.array_equal(runs.pop().samples[1].period_days, runs[0].samples[1].period_days)
    scatter = np.std([run.ln_evidence[1] for run in runs], ddof=1)
    assert 0.4 < scatter / np.mean([run.ln_evidence_error[1] for run in runs]) < 2


def test_one_velocity_says_nothing_of_planets():
    posterior = fit_keplerian(
        Velocities([5.0], [3.0], [1.0]), KeplerianModel(max_planets=3), particles=1024
    )
    assert posterior.ln_evidence == pytest.approx(np.zeros(4), abs=0.08)


@pytest.mark.skipif(not EPRV3.is_dir(), reason="needs the challenge's data")
def test_eprv3_evidences_agree_with_the_published_medians():
    published = np.loadtxt(EPRV3 / "published.csv", delimiter=",", skiprows=1)[:, 4].reshape(3, 4)
    for number, median in enumerate(published, start=1):
        velocities = Velocities(*np.loadtxt(EPRV3 / f"rvs_000{number}.txt", unpack=True))
        ln_null = ln_evidence_without_planets(velocities, load_model("eprv3"))
        assert ln_null / math.log(10) == pytest.approx(median[0], abs=0.03)
    posterior = fit_keplerian(velocities, load_model("eprv3"), particles=512)
    assert posterior.log10_evidence[1] == pytest.approx(median[1], abs=0.35)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [({"offset_max_mps": 100}, "offset_max_mps"), ({"amplitude_max_mps": 10}, "--k-max")],
)
def test_data_beyond_the_prior_are_refused(settings, cure):
    days = np.linspace(0, 5, 20) ** 2
    velocities = Velocities(days, 500 + 30 * np.sin(days), np.ones(20))
    with pytest.raises(ValueError, match=cure):
        fit_keplerian(velocities, KeplerianModel(jitter_mps=0.0, **settings), particles=512)


@pytest.mark.parametrize("seed", range(4))
def test_no_particle_is_stranded_when_a_narrow_mode_takes_over(seed):
    table = np.genfromtxt(HERE / "reference/loud_8.csv", delimiter=",", names=True)
    velocities = Velocities(table["time"], table["rv"], table["rv_err"])
    exact = fit(velocities, Prior(period_min_days=2.5))
    model = KeplerianModel(orbit="circular", period_min_days=2.5)
    sampled = fit_keplerian(velocities, model, particles=512, seed=seed)
    assert np.mean(np.abs(sampled.systems().period_days / exact.period_days - 1) < 0.002) > 0.97


@pytest.mark.parametrize("count", [3, 30, 2000])
@pytest.mark.parametrize("jitter_mps", [0.0, 4.0, 60.0])
def test_the_evidence_of_jitter_alone_matches_a_fine_sum(count, jitter_mps):
    rng, model = np.random.default_rng(count), Prior(jitter_max_mps=100)
    velocity_mps = rng.normal(0, math.hypot(1, jitter_mps), count)
    data = Velocities(rng.uniform(0, 900, count), velocity_mps, np.ones(count))
    variance = 1 + model.jitter_quantile(np.arange(0.5, 200_000) / 200_000) ** 2
    ln_like = (1 - count) * np.log(2 * np.pi * variance) - count * velocity_mps.var() / variance
    wanted = special.logsumexp(0.5 * (ln_like - math.log(count)), b=1 / len(variance))
    assert ln_evidence_without_planets(data, model) == pytest.approx(wanted, abs=1e-3)
