"""Every feature works with every engine and model."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import pytest

from obsim.cli.output.facts import fit_facts, fit_record
from obsim.inference import Belief, Model, Velocities, draw_samples, fit
from obsim.inference.misfit import find_misfit
from obsim.planning.packing import pack, unpack
from obsim.report import plot_fit
from obsim.report.plots.thumbnail import thumbnail
from obsim.scheduling import make_policy, policy_names, rank_times
from obsim.scheduling.policies import needs_known_planets
from obsim.sky import Targets
from obsim.study import load_facility, load_scenario, plan_night, sample_table, simulate

ACTIVITY = {"amplitude_mps": 1.0}
MODELS = {
    "exact": {},
    "laplace": {"engine": "laplace"},
    "eccentric": {"orbit": "eccentric"},
    "two planets": {"max_planets": 2, "jitter_mps": "unknown"},
    "active": {"activity": ACTIVITY},
    "all harmonic options": {"orbit": "eccentric", "max_planets": 2, "activity": ACTIVITY},
    "sampled": {"engine": "keplerian", "orbit": "keplerian", "jitter_mps": "unknown"},
    "sampled circles": {"engine": "keplerian", "max_planets": 2, "activity": ACTIVITY},
    "keplerian in a chain": {"orbit": "keplerian", "max_planets": 2},
    "real star": Model().of_a_real_star().model_dump(exclude_defaults=True)
    | {"jitter_mps": "unknown"},
}
UTILITIES = [n for n in policy_names() if make_policy(n).adaptive and not needs_known_planets(n)]
START_JD, PERIOD_DAYS, AMPLITUDE_MPS, OFFSET_MPS = 2_461_300.0, 12.3, 30.0, 500.0
FORECAST = """
study = { policies = ["marginal", "lookahead"] }
survey = { start_date = 2027-01-20, length_years = 0.02 }
stars = { catalogue = "targets.csv" }
forecast = { velocities = "velocities" }

[telescopes.keck]
site = "keck"
visits_per_night = 1
allocation = { times_utc = [[2027-01-21T08:00:00, 2027-01-21T12:00:00]] }
"""


def truth_mps(time_days):
    return OFFSET_MPS + AMPLITUDE_MPS * np.sin(2 * np.pi * (time_days - START_JD) / PERIOD_DAYS)


def star(error_mps=2.0):
    rng = np.random.default_rng(3)
    time_days = START_JD + rng.uniform(0, 120, 22)
    return Velocities(time_days, rng.normal(truth_mps(time_days), 2), np.full(22, error_mps))


@pytest.fixture(scope="module", params=MODELS)
def settings(request):
    return {"jitter_mps": 0.0, "period_min_days": 5.0} | MODELS[request.param]


@pytest.fixture(scope="module")
def belief(settings):
    return fit(star(), Model(**settings), quick=True)


def test_the_belief_finds_the_planet(belief, settings):
    assert isinstance(belief, Belief)
    assert belief.prior == Model(**settings)
    assert belief.detected
    assert belief.period_days == pytest.approx(PERIOD_DAYS, rel=0.01)
    assert 0.005 < belief.ln_amplitude_halfwidth < 0.06


def test_utilities(belief):
    times_days = START_JD + np.array([125.0, 130.0, 300.0])
    table = rank_times(belief, times_days, 2.0, utilities={name: name for name in UTILITIES})
    assert np.isfinite(table[UTILITIES]).all(axis=None)
    assert (table[UTILITIES] >= 0).all(axis=None)
    assert table.q50_mps[:2].to_numpy() == pytest.approx(truth_mps(times_days[:2]), abs=6)
    # Part of the parameters, or what is left after later visits, is no more than the whole.
    for name in ("marginal", "marginal-period", "marginal-amplitude", "lookahead", "subset"):
        assert (table[name] < table.entropy + 0.05).all(), name


def test_information_is_that_of_the_prediction(belief):
    visit = START_JD + 300, 2.0
    wanted = belief.predict(*visit).parameter_information()
    assert belief.information(*visit) == pytest.approx(wanted, abs=1e-4)


def test_a_packed_belief_gives_the_same_answers(belief):
    copy = unpack(pack(belief))
    assert (copy.model, copy.ln_odds) == (belief.model, belief.ln_odds)
    assert copy.orbits() == belief.orbits()
    ours, theirs = (each.frontier.predict(START_JD + 200, 2.0) for each in (copy, belief))
    assert ours.component_mean_mps.tolist() == theirs.component_mean_mps.tolist()
    assert ours.component_sd_mps.tolist() == theirs.component_sd_mps.tolist()


def test_samples(belief):
    table = sample_table(belief, 300)
    assert table.amplitude_mps.median() == pytest.approx(AMPLITUDE_MPS, abs=3)
    samples = draw_samples(belief, 300, np.random.default_rng(0), given_planet=False)
    turns = (START_JD + 60 - belief.epoch_days) / samples.period_days
    drawn_mps = samples.amplitude_mps * np.cos(2 * np.pi * turns + samples.phase_rad)
    drawn_mps += samples.offset_mps[:, 0]
    assert np.median(drawn_mps) == pytest.approx(truth_mps(START_JD + 60), abs=3)


def test_figure_and_json(belief):
    titles = [axes.get_title() for axes in plot_fit(belief).axes]
    assert any(re.match(r"12\.[23]\d* d, K = ", title) for title in titles)
    record = json.loads(json.dumps(fit_record(belief)))
    assert record["planets"][0]["period"] == record["period"] == pytest.approx(12.3, rel=0.01)
    assert fit_facts(belief)["Planet"].startswith("detected")


def test_misfit(belief, settings):
    assert find_misfit(belief) is None
    # An inferred kernel or outliers would rightly take up what the errors leave.
    rigid = {"jitter_mps": 0.0, "max_planets": 1, "infer_activity": False, "outlier_share": 0}
    understated = Model(**settings | rigid)
    assert find_misfit(fit(star(error_mps=0.3), understated, quick=True)).rms_mps > 0.5


def test_plan(settings, tmp_path):
    targets = Targets(["host", "new"], [120, 130], [55, 60])
    night = datetime.date(2027, 1, 20)
    inputs = targets, {"host": star()}, load_facility("keck"), night
    plan, again = (
        plan_night(*inputs, prior=Model(**settings), cache_folder=tmp_path) for _ in range(2)
    )
    assert len(list(tmp_path.iterdir())) == 1
    assert again.queue.equals(plan.queue)
    host = plan.queue.set_index("name").loc["host"]
    assert re.match(r"(refines|monitors) the 12\.3 d orbit", host.why)
    assert host.predicted_low_mps < truth_mps(host.start_utc.to_julian_date())
    assert host.predicted_high_mps > truth_mps(host.start_utc.to_julian_date())
    drawn = thumbnail(again.posteriors["host"], host.to_dict())
    assert re.match(r"Folded at 12\.[23]", drawn.caption)
    assert plan.queue.set_index("name").p_planet.to_dict() == pytest.approx(
        {"host": 1, "new": 0.25}, abs=1e-3
    )


@pytest.mark.parametrize("policy", ["marginal", "lookahead"])
def test_forecast(settings, policy, tmp_path):
    data = star()
    (tmp_path / "velocities").mkdir()
    columns = np.column_stack([data.time_days, data.velocity_mps, data.error_mps])
    np.savetxt(tmp_path / "velocities/host.txt", columns, fmt="%.5f")
    (tmp_path / "targets.csv").write_text("name,ra_deg,dec_deg,vmag\nhost,120,20,8\n")
    (tmp_path / "forecast.toml").write_text(FORECAST)
    tables = simulate(load_scenario(tmp_path / "forecast.toml", {"prior": settings}), policy)
    assert tables["planets"].period_days[0] == pytest.approx(PERIOD_DAYS, rel=0.01)
    (visit,) = tables["visits"].itertuples()
    assert visit.velocity_mps == pytest.approx(truth_mps(visit.bjd_tdb), abs=12)
    assert tables["stars"].activity_mps[0] == ("activity" in settings)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"engine": "laplace", "max_planets": 2}, "only one circular orbit"),
        ({"engine": "keplerian", "orbit": "eccentric"}, "harmonics"),
        ({"engine": "keplerian", "max_planets": 4}, "1, 2 or 3"),
    ],
)
def test_senseless_models_are_refused_with_the_reason(settings, reason):
    with pytest.raises(ValueError, match=reason):
        Model(**settings)


def test_nothing_outside_inference_asks_which_engine_made_a_belief():
    asking = re.compile(r"inference\.engines|KeplerianPosterior|isinstance\((belief|posterior)")
    for path in (Path(__file__).parents[1] / "obsim").rglob("*.py"):
        assert "inference" in path.parts or not asking.search(path.read_text("utf-8")), path
