"""What each run found, and a study's headline figures, worked out once for the whole report."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self
from weakref import WeakKeyDictionary

import pandas as pd

from obsim.report.terms import is_mission, mass_unit, terms
from obsim.study.analysis import comparison, masses, metrics
from obsim.study.analysis.comparison import Interval, baseline_policy
from obsim.study.log.logs import Log, RunKey
from obsim.study.scenario.settings import CLAIRVOYANT


class Outcome:
    """What one run found.

    `planets` is `JudgedRun.planets` with `star_mass_msun`; `visits` has each one's night and star.
    `by_night` counts the hosts detected after each night, from night 0: the start. With known
    planets, `masses_by_night` counts their masses likewise, and `weighed` is `weighed_planets`.
    """

    def __init__(self, log: Log, key: RunKey) -> None:
        tables = log.outcome_tables(key)
        run = metrics.JudgedRun(**tables)
        stars, self.nights = tables["stars"].set_index("star"), tables["nights"]
        mass_msun = stars.reindex(columns=["mass_msun"], fill_value=1.0)["mass_msun"]
        self.planets = run.planets.assign(star_mass_msun=run.planets["star"].map(mass_msun))
        self.visits = log.run_table(key, "visits", ["night", "star"])
        self.summary = run.summary(len(self.visits))
        self.visits_per_star = metrics.visits_per_star(tables["stars"], self.visits)
        at_start = pd.Series({0: self.summary.detections_at_start})
        self.by_night = pd.concat([at_start, run.detections_by_night()])
        if "masses" in tables:
            self.masses_by_night = masses.masses_by_night(tables["masses"], self.nights)
            self.weighed = masses.weighed_planets(
                *(tables[name] for name in ("stars", "planets", "masses")),
                *(log.run_table(key, name) for name in ("visits", "events")),
            )


# A stored run never changes, so this cache cannot go stale.
_OUTCOMES: WeakKeyDictionary[Log, dict[RunKey, Outcome]] = WeakKeyDictionary()


def finished_policies(log: Log) -> list[str]:
    """The policies that have a finished run, the baseline first."""
    policies = list(dict.fromkeys(key.policy for key in log.runs))
    if not policies:
        raise ValueError(f"{log.directory}: holds no finished run to report. Run the study again.")
    baseline = baseline_of(log, policies)
    return sorted(policies, key=lambda policy: policy != baseline)


def is_replay(log: Log) -> bool:
    """Whether the velocities came from an archive, so that a reference stands in for the truth."""
    return bool(log.scenario.get("archive"))


def baseline_of(log: Log, policies: list[str]) -> str:
    """The baseline among `policies`. In a replay only `random` keeps the observers' judgement."""
    return "random" if is_replay(log) and "random" in policies else baseline_policy(policies)


def outcomes(log: Log, policy: str) -> dict[int, Outcome]:
    """A policy's outcomes by replicate."""
    known = _OUTCOMES.setdefault(log, {})
    keys = [key for key in log.runs if key.policy == policy]
    known.update({key: Outcome(log, key) for key in keys if key not in known})
    return {key.replicate: known[key] for key in keys}


def run_summaries(log: Log) -> pd.DataFrame:
    """The rows of `Log.summary`, without judging every run a second time."""
    return pd.DataFrame(
        {"policy": policy, "replicate": replicate, **asdict(run.summary)}
        for policy in finished_policies(log)
        for replicate, run in outcomes(log, policy).items()
    )


def weighs_masses(log: Log) -> bool:
    """Whether the study's stars have known planets."""
    return all(hasattr(run, "weighed") for run in outcomes(log, finished_policies(log)[0]).values())


def seeks_planets(log: Log) -> bool:
    """Whether the study looks for planets that are not known."""
    return bool(log.scenario.get("prior", {}).get("max_planets", 1)) or not weighs_masses(log)


def require_masses(log: Log) -> None:
    if not weighs_masses(log):
        raise ValueError(
            f"{log.directory}: has no known planet. Run a scenario that has [stars.transits]."
        )


def weighed(log: Log) -> pd.DataFrame:
    """The `weighed_planets` of every run, with its `policy` and `replicate`."""
    require_masses(log)
    parts = [
        run.weighed.assign(policy=policy, replicate=replicate)
        for policy in finished_policies(log)
        for replicate, run in outcomes(log, policy).items()
    ]
    return pd.concat(parts, ignore_index=True)


def has_systems_or_activity(log: Log) -> bool:
    """Whether stars have several planets or mimic one, so that a detection is not one planet."""
    stars = log.scenario.get("stars", {})
    if is_replay(log) or any(map(stars.get, ("activity", "cycles", "outliers", "trends"))):
        return True
    runs = outcomes(log, log.runs[0].policy).values()
    return any(run.planets["star"].duplicated().any() for run in runs)


def detections_label(log: Log) -> str:
    """What the summary's `detections` counts."""
    return "Hosts detected" if has_systems_or_activity(log) else "Planets detected"


def night_noun(*telescopes: dict[str, Any]) -> str:
    """What to call a row of `nights`: "night", "half night", or "shift" if telescopes differ.

    Calling half nights "nights" would double the time that a proposal asks for.
    """
    rules = [telescope["allocation"] for telescope in telescopes]
    whole = [rule["part"] == "whole" or bool(rule["times_utc"]) for rule in rules]
    return "night" if all(whole) else "shift" if any(whole) else "half night"


def shift_noun(log: Log) -> str:
    """`night_noun` for all of a study's telescopes, or "block" for a spacecraft."""
    return "block" if is_mission(log) else night_noun(*log.scenario["telescopes"].values())


@dataclass(frozen=True)
class Difference:
    """A row of `paired_differences`."""

    policy: str
    scale: str
    pairs: int
    interval: Interval
    clear: bool

    @classmethod
    def from_row(cls, row: Mapping[Hashable, Any]) -> Self:
        interval = Interval(row["estimate"], row["low"], row["high"])
        return cls(row["policy"], row["scale"], row["pairs"], interval, row["clear"])


@dataclass(frozen=True)
class PerTimePair:
    """A policy X (`blind` to cost) and X-per-time (`aware`), with their differences by metric."""

    blind: str
    aware: str
    differences: dict[str, Difference]


class Results:
    """What the sections of a report share.

    `policies` starts with the baseline. `matches_claims` is true when stars have several planets
    or activity, so that claims are matched to planets by period rather than counted by star.
    A study that `weighs_masses` is judged by them, whether or not it also `seeks_planets`.
    """

    def __init__(self, log: Log) -> None:
        self.log, self.policies, self.summary = log, finished_policies(log), run_summaries(log)
        self.baseline, self.terms = self.policies[0], terms(log)
        self.replicates: int = self.summary["replicate"].nunique()
        self.paired = comparison.paired_differences(self.summary, self.baseline)
        self.per_time = _per_time_pairs(self.summary)
        first = next(iter(outcomes(log, self.baseline).values()))
        self.stars, self.nights = len(first.visits_per_star), len(first.nights)
        self.matches_claims = has_systems_or_activity(log)
        self.weighs_masses, self.seeks_planets = weighs_masses(log), seeks_planets(log)
        self.is_forecast, self.is_replay = bool(log.scenario.get("forecast")), is_replay(log)
        self.has_gridded_periods = log.scenario.get("prior", {}).get("engine") == "laplace"

    @property
    def contenders(self) -> list[str]:
        """The policies that a real survey could follow in place of the baseline."""
        return [policy for policy in self.policies[1:] if policy != CLAIRVOYANT]

    @property
    def has_chance_detections(self) -> bool:
        """Whether some policy averages a false alarm a survey, so noise may also flag hosts."""
        return any(self.typical(policy, "false_alarms") >= 1 for policy in self.policies)

    @property
    def shows_unmatched_claims(self) -> bool:
        """Whether claims at wrong periods are to be expected in this study, or were made."""
        return self.matches_claims or bool(self.summary["claims_unmatched"].any())

    @property
    def most_nights(self) -> int:
        """The nights of the longest replicate."""
        return max(len(run.by_night) - 1 for run in outcomes(self.log, self.baseline).values())

    @property
    def night_noun(self) -> str:
        return shift_noun(self.log)

    @property
    def yield_metric(self) -> str:
        """The column of the summary that counts masses measured, a replay's hosts, or planets."""
        if self.weighs_masses:
            return "masses_measured"
        return "planets_matched" if self.matches_claims and not self.is_replay else "detections"

    @property
    def yield_words(self) -> tuple[str, str, str]:
        """What a policy does, to what, and the participle."""
        if self.weighs_masses:
            return "measures", "masses", "measured"
        return "detects", "hosts" if self.is_replay else "planets", "detected"

    @property
    def mass_unit(self) -> tuple[float, str]:
        """The unit that suits the lightest planets found: how many make a Jupiter, and its name."""
        return mass_unit(self.summary["lightest_msini_mjup"].dropna().median())

    @property
    def headings(self) -> dict[str, tuple[str, str]]:
        """The title and unit of each column of the summary that this study's tables show."""
        first = {"observations": ("Visits", "")}
        if self.weighs_masses:
            first["masses_measured"] = ("Masses measured", "")
        if not self.seeks_planets:
            return first
        matching = {
            "planets_matched": ("Planets matched", ""),
            "claims_unmatched": ("Unmatched claims", ""),
        }
        counts = first | {
            "detections": (detections_label(self.log), ""),
            "false_alarms": ("False alarms", ""),
            **(matching if self.shows_unmatched_claims else {}),
        }
        if self.is_replay:
            return counts
        return counts | {
            "lightest_msini_mjup": (f"Lightest {self.terms.mass}", self.mass_unit[1]),
            "period_precision": ("Period uncertainty", "in ln P"),
            "amplitude_precision": ("Amplitude uncertainty", f"in ln {self.terms.symbol}"),
        }

    def runs(self, policy: str) -> pd.DataFrame:
        """A policy's rows of the summary."""
        return self.summary[self.summary["policy"] == policy]

    def best(self, policies: Iterable[str]) -> str:
        """Of `policies`, the one with the greatest yield on average, significantly or not."""
        return max(policies, key=lambda policy: self.typical(policy, self.yield_metric))

    def typical(self, policy: str, metric: str) -> float:
        """Over replicates: the mean of a count, or the median of a figure that spans decades."""
        return comparison.typical(self.runs(policy)[metric])

    def differences(self, metric: str) -> dict[str, Difference]:
        """How each other policy compares with the baseline in `metric`."""
        return {
            row["policy"]: Difference.from_row(row)
            for row in self.paired[self.paired["metric"] == metric].to_dict("records")
        }


def _per_time_pairs(summary: pd.DataFrame) -> list[PerTimePair]:
    pairs: dict[str, PerTimePair] = {}
    for row in comparison.per_time_differences(summary).to_dict("records"):
        pair = pairs.setdefault(row["policy"], PerTimePair(row["baseline"], row["policy"], {}))
        pair.differences[row["metric"]] = Difference.from_row(row)
    return list(pairs.values())
