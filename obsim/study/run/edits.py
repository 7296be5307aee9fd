"""Keeping the runs of a user's policy apart from those of an edited one."""

import warnings
from collections.abc import Iterable, Mapping

from obsim.scheduling.policies import PolicyLike
from obsim.study.log.logs import Log, SweepLog
from obsim.study.log.manifest import MANIFEST
from obsim.study.log.storage import write_json
from obsim.study.run.fingerprint import SHARED_DATA, Fingerprint, fingerprint
from obsim.study.run.sources import digest
from obsim.study.scenario.schema import Scenario

Fingerprints = Mapping[str, Fingerprint]


def fingerprints(scenario: Scenario, own: Mapping[str, PolicyLike] | None = None) -> Fingerprints:
    """The fingerprint of each user's policy in `scenario` and in `own`, by name."""
    prints = {name: found for name in scenario.study.policies if (found := fingerprint(name))}
    for name, policy in (own or {}).items():
        alias = {"the policy that it stands for": digest(policy)} if isinstance(policy, str) else {}
        prints[name] = fingerprint(policy) | alias
    return prints


def require_unedited(log: Log, prints: Fingerprints) -> None:
    """Refuse a `log` with runs of a policy whose fingerprint was not the one in `prints`."""
    for case in [case for _, case in log.cases] if isinstance(log, SweepLog) else [log]:
        for name, new in prints.items():
            edited = _edited_parts(case.manifest.get("fingerprints", {}).get(name, {}), new)
            if edited and (runs := [key for key in case.runs if key.policy == name]):
                raise ValueError(
                    f"{log.directory}: holds runs of {name!r} from before a change to "
                    f"{' and '.join(edited)}. Undo the change, choose a new folder, or delete that "
                    f"policy's runs to have them made again (the first is "
                    f"{case.run_folder(runs[0])})."
                )


def record(logs: Iterable[Log], prints: Fingerprints) -> None:
    """Keep `prints` in each of the locked `logs`, and warn of runs that they cannot vouch for."""
    doubts = set()
    for log in logs:
        require_unedited(log, prints)
        stored = log.manifest.get("fingerprints", {})
        for name in prints.keys() & {key.policy for key in log.runs}:
            old, new = stored.get(name, {}), prints[name]
            if new.keys() - old.keys():
                doubts.add(f"the log has no fingerprint of {name!r} to compare with")
            elif old.get(SHARED_DATA) != new.get(SHARED_DATA):
                doubts.add(f"{name!r} refers to {SHARED_DATA} that has changed since its last runs")
        # The summary and the report also show the policies that this study does not ask for.
        for name in (stored.keys() - prints.keys()) & {key.policy for key in log.runs}:
            if edited := _edited_parts(stored[name], fingerprint(name)):
                doubts.add(f"{name!r} was run before a change to {' and '.join(edited)}")
        if (updated := stored | dict(prints)) != stored:
            log.manifest["fingerprints"] = updated
            write_json(log.directory / MANIFEST, log.manifest)
    for doubt in sorted(doubts):
        warnings.warn(
            f"{doubt}. Its stored runs are kept; if you have edited it, choose a new folder",
            stacklevel=3,
        )


def _edited_parts(old: Fingerprint, new: Fingerprint) -> list[str]:
    return [part for part in new if part != SHARED_DATA and old.get(part, new[part]) != new[part]]
