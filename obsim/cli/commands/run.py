"""`obsim run` and `obsim report`: simulate a scenario under each policy, and write its page."""

import math
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from obsim.cli.flags.study import StudyFlags
from obsim.cli.output.terminal import print_note, print_table, progress_bar, usable_cores

if TYPE_CHECKING:
    import pandas as pd

    from obsim.study import Log
    from obsim.study.run.sweep import Sweep

FAILED_RUNS_STATUS = 1
INTERRUPTED_STATUS = 130

# Summary column: heading and format.
_VISITS = {"observations": ("visits", ".0f")}
_MASSES = {"masses_measured": ("masses\nmeasured", ".1f")}
_SEARCH = {
    "planets": ("planets", ".1f"),
    "detections": ("detected", ".1f"),
    "false_alarms": ("false\nalarms", ".1f"),
    "planets_matched": ("right\nperiod", ".1f"),
    "claims_unmatched": ("wrong\nperiod", ".1f"),
    "lightest_msini_mjup": ("lightest\nm sin i, MJ", ".3g"),
    "period_precision": ("period\nprecision", ".2g"),
}
_REPLAY = {
    "planets": ("reference\nplanets", ".0f"),
    "planets_matched": ("planets\nfound", ".1f"),
    "detections": ("hosts\nfound", ".1f"),
} | {column: _SEARCH[column] for column in ("false_alarms", "claims_unmatched")}


def run_command(
    study: StudyFlags,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the log and the report.")],
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes.  [default: usable cores]")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write only the log.")] = False,
) -> None:
    """Simulate a survey under each policy and write a report.

    The same command resumes a study that was stopped, and adds replicates, policies or values.
    """
    if dask is not None and workers is not None:
        raise ValueError("--workers counts local processes; drop it when using --dask")
    sweep = study.load()
    from obsim.cli.output.advice import advise
    from obsim.study import RunsFailedError
    from obsim.study.run.sweep import stored_runs

    failed, stored = None, []
    try:
        stored = stored_runs(sweep, out)  # a folder that will not do is refused before advice
        advise(sweep)
        log = _run(sweep, out, workers or usable_cores(), dask)
    except RunsFailedError as error:
        log, failed = error.log, error
    except KeyboardInterrupt:
        print(
            f"\nStopped. Finished runs are kept in {out}; run the same command to resume.",
            file=sys.stderr,
        )
        raise typer.Exit(INTERRUPTED_STATUS) from None
    try:
        if len(summary := log.summary()):
            _print_policies(summary, sweep)
            _print_masses_in_hand(log, sweep)
            print(f"\nLog: {out}" if no_report else f"\nReport: {_write_report(log)}")
            if no_report and (out / "report.html").exists() and stored_runs(sweep, out) != stored:
                print_note(f"the report lacks the new runs; to update it, run obsim report {out}")
    finally:
        if failed:
            print(f"error: {failed}", file=sys.stderr)
    if failed:
        raise typer.Exit(FAILED_RUNS_STATUS)


def _run(sweep: "Sweep", out: Path, workers: int, address: str | None) -> "Log":
    from obsim.study import run_study, run_sweep
    from obsim.study.run.cluster import connect

    cluster = nullcontext() if address is None else connect(address)
    with cluster as client, progress_bar("Surveys") as progress:
        if sweep.keys:
            return run_sweep(sweep, out, workers=workers, client=client, progress=progress)
        scenario = sweep.cases[0].scenario
        return run_study(scenario, out, workers=workers, client=client, progress=progress)


def _write_report(log: "Log") -> Path:
    from obsim.report import write_report  # matplotlib, which --no-report need not wait for

    return write_report(log)


def _print_policies(summary: "pd.DataFrame", sweep: "Sweep") -> None:
    from obsim.study.analysis.comparison import typical

    scenarios, swept = [case.scenario for case in sweep.cases], list(sweep.keys)
    weighs = any(scenario.stars.transits for scenario in scenarios)
    seeks = not weighs or any(scenario.prior.max_planets for scenario in scenarios)
    columns = _VISITS | (_MASSES if weighs else {}) | (_SEARCH if seeks else {})
    if scenarios[0].spacecraft:
        columns["lightest_msini_mjup"] = "lightest\nmass, MJ", ".3g"
    if replayed := bool(scenarios[0].archive):
        columns = _VISITS | _REPLAY
    rows = []
    for names, runs in summary.groupby([*swept, "policy"], sort=False, dropna=False):
        values = ((typical(runs[column]), spec) for column, (_, spec) in columns.items())
        cells = ["-" if math.isnan(value) else format(value, spec) for value, spec in values]
        rows.append([*map(str, names), *cells])
    headings = [*(key.rpartition(".")[2] for key in swept), "policy"]
    print_table([*headings, *(heading for heading, _ in columns.values())], rows)
    rest = ", the rest medians" if seeks and not replayed else ""
    print(f"Replicates: {summary.replicate.nunique()}. Counts are means{rest}.")
    if replayed:
        print("A planet is found when a claim has its period in the reference.")
    if summary.claims_unmatched.any():
        print("A wrong period is a sharp one that no planet of the star has, such as a harmonic.")
    if before := summary.detections_at_start.mean():
        print(f"On average {before:.1f} were already detected before the first night.")
    if summary.policy.nunique() > 1:
        print("A report says which differences are more than chance.")


def _print_masses_in_hand(log: "Log", sweep: "Sweep") -> None:
    scenario = sweep.cases[0].scenario
    if scenario.forecast and scenario.stars.transits and not sweep.keys:
        before = log.run_table(log.runs[0], "masses").query("night == 0")["measured"].sum()
        print(f"Masses already measured before the first night: {before}.")


def report_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of an earlier run.")],
) -> None:
    """Rebuild DIR/report.html from the log and print its path."""
    from obsim.study import open_log

    print(_write_report(open_log(folder)))
