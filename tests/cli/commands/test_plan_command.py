import base64
import datetime
import queue
import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from obsim.cli.output import terminal
from obsim.cli.output.plan import plan_progress, print_plan
from obsim.inference import Velocities
from obsim.observatory import Facility
from obsim.sky import Targets
from obsim.study import plan_night

EXAMPLES = Path(__file__).parents[3] / "examples"
NIGHT = "--site", "apf", "--date", "2027-03-15", "--jitter", 2
PLAN = "plan", "--targets", EXAMPLES / "targets.csv", *NIGHT
VELOCITIES = "--velocities", EXAMPLES / "velocities"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.texts, self.links = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        assert tag != "script"
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_the_table_the_csv_and_the_json_give_the_same_reasons(obsim, tmp_path):
    rest = *PLAN, *VELOCITIES, "--from", "01:30", "--done", "sim_3, SIM 6", "--done", "SIM 7"
    plan = obsim(*rest, "--json", "--csv", tmp_path / "plan.csv").json()
    text, table = obsim(*rest).stdout, pd.read_csv(tmp_path / "plan.csv")
    assert "2027-03-16 08:30 to" in text
    assert "done: SIM 3, SIM 6, SIM 7" in text
    assert table.why.dropna().tolist() == [visit["why"] for visit in plan["queue"]]
    for visit in plan["queue"]:
        cells = visit["name"], visit["last_visit"], f"{visit['predicted_mps']:z.1f}", visit["why"]
        assert re.search(".* ".join(map(re.escape, cells)), text)


def test_a_narrow_terminal_gets_the_reasons_in_a_table_of_their_own(monkeypatch, capsys):
    names, days = ["HD 10697", "HD 4208"], 2461400 + np.array([0, 3, 17, 30, 41.0])
    data = Velocities(days, [5, -20, 31, 2, -14], np.ones(5))
    targets, night = Targets(names, [150, 200], [20, 30]), datetime.date(2027, 3, 8)
    plan = plan_night(targets, dict.fromkeys(names, data), Facility(preset="keck"), night)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for columns, rows in (110, 2), (250, 1):
        monkeypatch.setenv("COLUMNS", str(columns))
        print_plan(plan, "keck", "entropy")
        lines = capsys.readouterr().out.splitlines()
        lines = [line for line in lines if line.startswith(plan.queue.name[0])]
        assert len(lines) == rows
        assert max(map(len, lines)) <= columns
        assert lines[-1].endswith(plan.queue.why[0])


def test_each_long_stage_shows_that_it_goes_on(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(terminal, "_PATIENCE_S", 0.01)
    monkeypatch.setattr(sys.stderr, "write", lines.put)
    with plan_progress() as progress:
        for done, stage in enumerate(["Fitting stars"] * 2 + ["Ordering the night"], start=1):
            progress(done, 3)
            while not lines.get(timeout=30).startswith(f"{stage}: working"):
                pass


def test_fits_are_kept_unless_that_is_declined(obsim, tmp_path, monkeypatch):
    monkeypatch.setenv("OBSIM_CACHE_DIR", str(tmp_path))
    fresh = obsim(*PLAN, *VELOCITIES, "--json", "--no-cache").json()
    assert not list(tmp_path.iterdir())
    assert obsim(*PLAN, *VELOCITIES, "--json").json() == fresh
    assert len(list(tmp_path.iterdir())) == 24


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--from", "25:00"], "--from: '25:00' is not a time"),
        (["--from", "2027-03-16"], "is not a time"),
        (["--from", "2027-03-15T08:00"], "is yours from 2027-03-16 03:10"),
        (["--from", "07:00"], "cannot plan from 2027-03-16 14:00 UTC"),
        (["--done", "SIN 3"], "not in the target list; did you mean 'SIM 3'"),
        (["--seeing", "0"], "a seeing of 0"),
        (["--cloud", "50"], "from 0 to 5 magnitudes"),
        (["--cloud", "nan"], "a cloud of nan"),
        (["--time-zone", "Mars"], "--time-zone: 'Mars' is not a time zone"),
        (["--html", "absent/plan.html"], "Make its folder first"),
    ],
)
def test_bad_flags_are_refused_with_the_cause(obsim, flags, cause):
    result = obsim(*PLAN, *flags)
    assert result.status == 2
    assert cause in result.stderr


@pytest.mark.filterwarnings("ignore:.*in the starlist")
def test_the_page_stands_alone_and_names_every_star_as_text(obsim, tmp_path):
    names = ["<b>=A1", "$x^$", "<script>", *(f"S{n}" for n in range(21))]
    ra_deg = [100 + 6 * n for n in range(len(names))]
    stars = pd.DataFrame({"name": names, "ra_deg": ra_deg, "dec_deg": 55, "vmag": 6})
    stars.to_csv(tmp_path / "t.csv", index=False)
    files = "--targets", tmp_path / "t.csv", "--html", tmp_path / "p.html"
    plan = obsim("plan", *files, *NIGHT, "--json").json()
    page = Page(tmp_path / "p.html")
    assert set(names) <= set(page.texts)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    first = pd.Timestamp(plan["queue"][0]["start_utc"])
    assert {f"{first:%H:%M}", f"{first - pd.Timedelta(hours=7):%H:%M} local"} <= set(page.texts)
    drawn = [
        text.partition(". ")[2]
        for link in page.links
        if "svg" in link[:20]
        for text in ElementTree.fromstring(base64.b64decode(link.partition(",")[2])).itertext()
    ]
    assert [drawn.count(name) for name in names] == [2] * len(names)  # wide, and for a phone


def test_a_night_with_nothing_to_observe_still_gets_its_files(obsim, tmp_path):
    (tmp_path / "t.csv").write_text("name,ra_deg,dec_deg,vmag\nsouth,100,-80,8\n")
    files = "--html", tmp_path / "p.html", "--plot", tmp_path / "p.png"
    files += "--starlist", tmp_path / "s.txt", "--csv", tmp_path / "p.csv"
    assert obsim("plan", "--targets", tmp_path / "t.csv", *NIGHT, *files).status == 0
    assert "No star is both observable and wanted." in Page(tmp_path / "p.html").texts
