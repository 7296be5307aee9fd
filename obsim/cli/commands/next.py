"""`obsim next`: when is one star best observed again?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obsim.cli.flags import options
from obsim.cli.flags.model import ModelFlags
from obsim.cli.flags.reading import ReadFlags, print_notes
from obsim.cli.flags.times import TimeFlags
from obsim.cli.flags.visit import VisitFlags
from obsim.cli.output import terminal

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS = 10
_FLAT_SHARE = 0.02  # of the best score
_OPTIONAL_COLUMNS = {"airmass": ".2f", "utility": ".4g"}


def next_command(
    files: options.Files,
    *,
    when: TimeFlags,
    visit: VisitFlags,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the prediction and the gain (.png, .pdf, .svg)."),
    ] = None,
    utility: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Rank by this utility, named as a policy is."),
    ] = None,
    mass_msun: options.StarMass = None,
    planets: options.Planets = None,
    model: ModelFlags,
    read: ReadFlags,
    star: options.Star = None,
    astrometry: options.Astrometry = False,
    angle_deg: Annotated[
        float | None,
        typer.Option("--angle", metavar="DEG", help="Of the next position.  [default: the best]"),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Rank times by what one more velocity of a star would teach."""
    from obsim.cli.output.facts import fit_facts, fit_record
    from obsim.cli.output.fitting import fit_star
    from obsim.io import read_star
    from obsim.scheduling import rank_times
    from obsim.study.scenario.loading import find_own_policies_in

    terminal.check_figure_path(plot)
    if utility and ":" in utility:
        find_own_policies_in(Path.cwd())
    if astrometry:
        from obsim.cli.astrometry import read_positions, report_next

        positions = read_positions(files, read, star, planets)
        report_next(positions, model, when, visit, angle_deg, utility, mass_msun, plot, as_json)
        return
    if angle_deg is not None:
        raise ValueError("--angle is for positions. Drop it, or add --astrometry.")
    assumed = model.assumed(planets=planets)
    reading = read_star(*files, star=star, options=read.options())
    instrument, error_mps = visit.instrument_and_error_mps(reading.velocities)
    times_days, listed = when.candidates(reading, assumed.period_min_days), when.times is not None
    chances: Any = {"bjd_tdb": times_days, "cost_s": 1.0}
    if visit.site is not None:
        reading.require_dates()
        chances = visit.observable(times_days, listed)
    elif visit.ra or visit.dec or (utility or "").endswith("-per-time"):
        raise ValueError("A position, or a utility per time, needs the telescope. Give --site.")

    print_notes(reading)
    posterior = fit_star(reading, assumed, model.seed, model.particles)
    errors_mps = chances.get("error_mps", error_mps)
    ranking = rank_times(
        posterior,
        chances["bjd_tdb"],
        errors_mps,
        instrument,
        utilities={"utility": utility} if utility else None,
        cost_s=chances["cost_s"],
        star_mass_msun=mass_msun or 1.0,
    ).assign(error_mps=errors_mps)
    if visit.site is not None:  # an observer goes by UTC
        ranking = ranking.assign(time_days=chances["time_jd"], airmass=chances["airmass"])
    # Empty rows stand for the times that cannot be observed, so that curves and peaks end there.
    gapped = ranking if listed else ranking.set_index("time_days").reindex(times_days).reset_index()

    if plot is not None:
        from obsim.report import plot_prediction

        plot_prediction(reading.velocities, gapped, instrument).savefig(plot, dpi=150)
    if as_json:
        next_one = {"instrument": instrument, "sigma": ranking["error_mps"].median()}
        record = fit_record(posterior, mass_msun) | next_one
        terminal.print_json(record | {"candidates": _candidates(ranking)})
        return
    origin = f", as at {visit.site} for V = {visit.v_mag:g}" if "error_mps" in chances else ""
    ends = dict.fromkeys(f"{end:.3g}" for end in ranking["error_mps"].agg(["min", "max"]))
    visit_fact = f"{instrument}, error {' to '.join(ends)} m/s{origin}"
    terminal.print_facts(fit_facts(posterior, mass_msun) | {"Next velocity": visit_fact})
    _print_best(gapped, peaks_only=not listed)
    if plot is not None:
        print(f"\nFigure: {plot}")


def _candidates(ranking: "pd.DataFrame") -> list[dict[str, object]]:
    return [
        {
            "time": row["time_days"],
            "quantiles_5_50_95": [row["q05_mps"], row["q50_mps"], row["q95_mps"]],
            "sigma": row["error_mps"],
            "sd": row["sd_mps"],
            "gain_entropy": row["gain_entropy"],
            "gain_detection": row["gain_detection"],
        }
        | {key: row[key] for key in _OPTIONAL_COLUMNS if key in row}
        for row in ranking.to_dict("records")
    ]


def _print_best(ranking: "pd.DataFrame", peaks_only: bool) -> None:
    from obsim.io import format_utc, is_julian_date

    extra = [key for key in _OPTIONAL_COLUMNS if key in ranking]
    score = "utility" if "utility" in ranking else "gain_entropy"
    if ranking[score].isna().all():
        print("\nThis utility wants no visit. If it aims at a mass, K/σ has reached 5.")
        return
    best = ranking.sort_values("time_days")
    if peaks_only:  # otherwise the best rows are all neighbours of one peak
        gain = best[score]
        best = best[gain == gain.rolling(3, center=True, min_periods=1).max()].nlargest(
            _TABLE_ROWS, score
        )
    print(f"\n{'Peaks among' if peaks_only else 'All'} {ranking.sd_mps.count()} times, best first:")
    velocity = "velocity, m/s\n5%    50%    95%"
    terminal.print_table(
        ["time", "UTC", velocity, "entropy\ngain, nats", "detection\ngain", *extra],
        (
            [
                f"{row['time_days']:.4f}",
                format_utc(row["time_days"]) if is_julian_date(row["time_days"]) else "unknown",
                f"{row['q05_mps']:.1f} {row['q50_mps']:6.1f} {row['q95_mps']:6.1f}",
                f"{row['gain_entropy']:.3f}",
                f"{row['gain_detection']:.4f}",
                *(format(row[key], _OPTIONAL_COLUMNS[key]) for key in extra),
            ]
            for row in best.sort_values(score, ascending=False).to_dict("records")
        ),
    )
    scores = ranking[score].dropna()
    if len(scores) > 1 and scores.max() - scores.min() < _FLAT_SHARE * abs(scores.max()):
        print(f"All times are within {_FLAT_SHARE:.0%} of the best, so any of them will do.")
