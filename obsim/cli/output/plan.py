"""A plan as text for the terminal, and as JSON."""

import math
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from obsim.cli.output import terminal

if TYPE_CHECKING:
    import pandas as pd

    from obsim.study import Plan

_NAMES_SHOWN = 12
# Column: heading and format.
_SHOWN = {
    "name": ("star", ""),
    "start_utc": ("start\nUTC", "%H:%M:%S"),
    "from_utc": ("from\nUTC", "%H:%M"),
    "to_utc": ("to", "%H:%M"),
    "exposure_s": ("exposure\ns", ".0f"),
    "airmass": ("airmass", ".2f"),
    "v_mag": ("V", ".1f"),
    "velocities": ("visits\nso far", "d"),
    "p_planet": ("p(planet)", ""),
    "utility": ("utility", ".3g"),
    "last_visit": ("last\nvisit", ""),
    "predicted": ("predicted, m/s\n(5% to 95%)", ""),
    "why": ("why", ""),
}
_PURPOSE = ["last_visit", "predicted", "why"]


@contextmanager
def plan_progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a `progress(done, total)` for the fits, which then shows the ordering of the night."""
    with ExitStack() as stage:
        show = stage.enter_context(terminal.progress_bar("Fitting stars", watched=True))

        def progress(done: int, total: int) -> None:
            show(done, total)
            if done == total:
                stage.close()
                stage.enter_context(terminal.pulse("Ordering the night"))

        yield progress


def plan_record(plan: "Plan", site: str, policy: str) -> dict[str, object]:
    """The JSON of `plan`, which was made for the `site` and `policy` of these names."""
    whole, outlook = plan.table(), plan.outlook
    heading: dict[str, object] = {"date": str(plan.date), "site": site, "policy": policy}
    heading |= {"seeing_arcsec": outlook.seeing_arcsec, "cloud_mag": outlook.cloud_mag}
    return heading | {
        part: whole.loc[whole["part"] == part, getattr(plan, part).columns].to_dict("records")
        for part in ("queue", "backups", "left_out")
    }


def print_plan(plan: "Plan", site: str, policy: str) -> None:
    """Print `plan`, which was made for the `site` and `policy` of these names."""
    hours = " and ".join(f"{start:%Y-%m-%d %H:%M} to {end:%H:%M}" for start, end in plan.shifts_utc)
    print(f"The night of {plan.date} at {site}: {hours} UTC, ranked by {policy}.")
    begins = plan.shifts_utc[0][0].tz_convert(plan.time_zone)
    print(f"It starts at {begins:%H:%M} {plan.clock_name}, and assumes {plan.outlook}.\n")
    if plan.queue.empty:
        print("No star is both observable and wanted.")
    else:
        _print_queue(plan.queue.assign(predicted=plan.predictions()))
        _print_time_used(plan)
    if plan.queue["utility"].isna().any():
        print("A star with no utility is placed by rule, as for its first visits.")
    if richer := [name for name, belief in plan.posteriors.items() if belief.simpler]:
        print(f"The model of a real star, which the data prefer, is used for {_few(richer)}.")
    if not plan.backups.empty:
        print("\nBackups, best first:")
        _print_stars(plan.backups)
    if not plan.left_out.empty:
        print("\nLeft out:")
    for reason, names in plan.left_out.groupby("reason")["name"]:
        print(f"  {reason}: {_few(names.tolist(), ' (see --csv)')}")


def _few(names: list[str], hint: str = "") -> str:
    more = f", and {len(names) - _NAMES_SHOWN} more{hint}" * (len(names) > _NAMES_SHOWN)
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _print_queue(queue: "pd.DataFrame") -> None:
    """As one table, or as two where the terminal would wrap its rows."""
    width = sum(
        2 + max(map(len, [*heading.split("\n"), *(_cell(key, value) for value in queue[key])]))
        for key, (heading, _) in _SHOWN.items()
        if key in queue
    )
    if not sys.stdout.isatty() or width <= shutil.get_terminal_size().columns:
        _print_stars(queue)
        return
    _print_stars(queue.drop(columns=_PURPOSE))
    print()
    _print_stars(queue[["name", *_PURPOSE]])


def _print_time_used(plan: "Plan") -> None:
    allocated_h = sum((end - start).total_seconds() for start, end in plan.shifts_utc) / 3600
    exposed_h = plan.queue["exposure_s"].sum() / 3600
    print(f"The shutter is open for {exposed_h:.1f} of the {allocated_h:.1f} h.")
    if plan.backups.empty:
        print("Every star that can be observed and is due fits, so the ranking leaves none out.")


def _print_stars(table: "pd.DataFrame") -> None:
    shown = {key: look for key, look in _SHOWN.items() if key in table}
    rows = ([_cell(key, row[key]) for key in shown] for row in table.to_dict("records"))
    terminal.print_table([heading for heading, _ in shown.values()], rows, prose="why" in shown)


def _cell(key: str, value: Any) -> str:
    if value in (None, "") or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if key == "p_planet":
        return terminal.format_probability(value)
    return format(value, _SHOWN[key][1])
