"""An ordinary file gives the same as a clean one, and a broken one a message that says where."""

import gzip
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.core.file_settings import FileSettings
from duecare.core.parallel.workers import use_workers
from duecare.core.reading import file_settings, using_file_settings
from duecare.datasets.io.tables import read_table
from duecare.datasets.logs.formats import open_log
from duecare.datasets.logs.kitti.text import read_oxts
from duecare.datasets.recordings.sources import open_recording
from duecare.reports.spreadsheet import write_csv
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings
from tests.datasets.samples import COMMONROAD, KITTI, OPENDRIVE, SAMPLES, TRACKS, recorded

HEADER, _, ROWS = TRACKS.partition("\n")
TABLE = pd.read_csv(io.StringIO(TRACKS), dtype={"drive": str})
CLOCK = pd.Timestamp("2024-02-29 23:59:59.5", tz="UTC") + pd.to_timedelta(TABLE["time"], "s")


@pytest.fixture
def save(tmp_path):
    def save(content, name="tracks.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", SAMPLES)
def test_every_kind_of_file_in_every_encoding(save, name):
    text, read = SAMPLES[name]
    clean = read(save(text, name))
    forms = [
        text.replace("\n", "\r\n").encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    ]
    for content in (*forms, gzip.compress(text.encode("utf-16")), "\n" + text.replace("\n", "\r")):
        assert read(save(content, name)) == clean


FORMS = {
    "semicolons and decimal commas": TABLE.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal commas": TABLE.to_csv(decimal=",", index=False),
    "tabs": TRACKS.replace(",", "\t"),
    "aligned with spaces": TRACKS.replace(",", "   "),
    "a title": "sep=,\nRun 7, x and y in metres\n,,,\n" + TRACKS,
    "empty rows": TRACKS.replace("\n", "\n\n", 3) + "  \n,,,,,,,,,,\n",
    "a saved index": TABLE.to_csv(),
    "a separator at the end": TRACKS.replace("\n", ",\n"),
    "spaces and quotes": re.sub(r"([^,\n]+)", r' "\1"', TRACKS),
    "case and units": "Drive,TIME (s), ID ,Kind,X [m],Y,Heading,V_x,v y,Length,Width\n" + ROWS,
    "class names": TRACKS.replace("light_truck", " Light Truck").replace("car", "CAR"),
    "any order": TABLE[::-1].iloc[:, ::-1].to_csv(index=False),
    "typography": TRACKS.replace("-1.25", "\u22121.25").replace("ë", "e\u0308", 1),
    "timestamps": TABLE.assign(time=CLOCK).to_csv(index=False),
    "times of day": TABLE.assign(time=(CLOCK + pd.Timedelta(hours=9)).dt.strftime("%H:%M:%S.%f")).to_csv(index=False),
    "parquet with an index and timestamps": TABLE.assign(time=CLOCK).set_index(["drive", "id"]).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it(save, form):
    assert recorded(save(FORMS[form])) == recorded(save(TRACKS))
    assert not open_recording(save(FORMS[form])).warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + TRACKS.replace("2.5,", "inf,", 1), "line 6, field 'x': expected a finite number"),
        (TRACKS.replace("Zoë", '"Z\no"', 1).replace("2.5,", "far,", 1), "line 5, field 'x'.*'far'"),
        ("Title\n" + TRACKS.replace("vx", "speed"), "line 2, field 'vx'.*files.columns"),
        (TRACKS[:-9], "line 25, field 'length': expected 11 values"),
        (TRACKS.replace("0.5", "0,5", 1), "line 2.*got 12; quote"),
        (TRACKS.replace("\n", ",\n").replace("0.5", "0,5", 1), "line 2: column 12 has a value but no name"),
        (TRACKS.replace(",", ";").replace("30.5", "1,234", 1), "line 3, field 'x'.*thousands"),
        (FORMS["semicolons and decimal commas"].replace("30,5", "1.234", 1), "line 3, field 'x'.*ambiguous"),
        (TRACKS.replace("heading", "heading (gon)"), "line 1, field 'heading'.*units rad, deg"),
        (TRACKS + "Total,9,all,car,9,9,9,9,9,9,9\n", "line 26, field 'drive'.*row of totals"),
        (TRACKS.replace("width", "X"), "line 1, field 'x': two columns"),
        (TRACKS.replace("Zoë", '"Zoë', 1), "line 2: check the quotation marks"),
        (ROWS + HEADER, "line 1: this looks like a row"),
        (TABLE.assign(time="01/02/2024 10:00").to_csv(), "line 2, field 'time'.*timestamp like"),
        (TABLE.assign(time=TABLE["time"] * 1000).to_csv(), "line 4, field 'time'.*milliseconds"),
        (TABLE.assign(x=True).to_parquet(), "field 'x': expected a finite number"),
        (gzip.compress(TRACKS.encode())[:-20], "cannot be read"),
        (b"PK\x03\x04", "save it as CSV"),
        ("\n", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_broken_or_ambiguous_is_refused(save, content, message):
    with pytest.raises(InputError, match=rf"tracks\.csv.*{message}"):
        open_recording(save(content))


def test_a_code_page_is_said_or_given(save):
    path = save(TRACKS.replace("Zoë", "Зоя").encode("cp1251"))
    assert "Windows-1252" in open_recording(path).warnings[0]
    with using_file_settings(FileSettings(encoding="cp1251")):
        recording = open_recording(path)
    assert not recording.warnings and "Зоя" in set(recording.read("007")["id"])


def test_kitti_text_from_a_spreadsheet(save):
    read = SAMPLES["0001.txt"][1]
    for separator in ";\t":
        text = "frame id type x1 y1 x2 y2\n" + KITTI.replace(" ", separator).replace(".", ",")
        assert read(save(text)) == read(save(KITTI))
    assert read_oxts(save("49,0 8,4 112,8 0,02 0,01 1,25 3,5\n"))["heading"].tolist() == [1.25]


def test_commonroads_truck_shape_and_restricted_area(save):
    size = "<length>4.5</length><width>1.8</width>"
    shift = "<originXShift>-1</originXShift>"
    truck = COMMONROAD.replace(
        f"<rectangle>{size}</rectangle>", f"<truckShape><truckDims>{size}</truckDims>{shift}</truckShape>"
    )
    assert recorded(save(truck)) == recorded(save(COMMONROAD.replace(size, size + shift))) != recorded(save(COMMONROAD))
    closed = COMMONROAD.replace("</lanelet>", "<laneletType>restricted_area</laneletType></lanelet>")
    assert open_recording(save(closed)).lane_map["1"].use == "other"


def test_an_unknown_range_of_a_curve_is_not_guessed(save):
    with pytest.raises(InputError, match=r"line 5.*pRange"):
        recorded(save(OPENDRIVE.replace("arcLength", "metres")))


def test_a_name_that_was_kept_from_being_a_formula_reads_back(tmp_path):
    write_csv(path := tmp_path / "names.csv", pd.DataFrame({"drive": ["=1+1", "@a", "'b"]}))
    assert path.read_text().split()[1:3] == ["'=1+1", "'@a"]
    assert read_table(path, ["drive"])["drive"].tolist() == ["=1+1", "@a", "'b"]


FRAME = np.arange(30)
EGO = pd.DataFrame({"drive": "007", "frame": FRAME, "time": FRAME / 10, "speed": 20.0, "x": 2.0 * FRAME, "y": 0.0})
EGO = EGO.assign(heading=0.0)
CARS = EGO[["drive", "frame"]].assign(x=15.0, y=0.0, vx=20.0, vy=0.0, length=4.5, width=1.8, heading=0.2)


@pytest.fixture
def log(tmp_path):
    def log(ego=EGO, truth=CARS, radar=CARS, name="radar.csv"):
        (tmp_path / "sensors").mkdir(exist_ok=True)
        for file, table in {"ego.csv": ego, "truth.csv": truth, f"sensors/{name}": radar}.items():
            table.to_csv(tmp_path / file, index=False)
        return tmp_path

    return log


def summary_of(folder):
    return validate_log(open_log(folder), ValidationSettings(failures={"episodes": 0})).summary


def test_drives_without_their_zeros_are_matched_unless_that_is_ambiguous(log):
    summary = summary_of(log(radar=CARS.assign(drive=7)[5:], name="radar.CSV.gz"))
    assert summary["sensors"]["radar"]["miss"]["count"] == 5 and "leading zeros" in summary["warnings"][0]
    with pytest.raises(InputError, match=r"truth\.csv, line 2, field 'drive'"):
        open_log(log(pd.concat([EGO, EGO.assign(drive="07")]), CARS.assign(drive=7), name="radar.CSV.gz"))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"radar": CARS.assign(heading=11.5)}, "radar.csv: .*degrees"),
        ({"radar": CARS.assign(vx=72.0)}, "radar.csv: .*km/h"),
        ({"radar": CARS.assign(vx=0.0)}, "radar's velocities .*relative"),
        ({"truth": CARS.assign(length=14.8, width=5.9)}, "truth.csv: .*feet"),
        ({"truth": CARS.assign(length=1.8, width=4.5)}, "truth.csv: .*swapped"),
        ({"radar": CARS.assign(x=0.0, y=15.0)}, "radar.csv: .*axes look swapped"),
        ({"radar": CARS.rename(columns={"heading": "yaw"})}, "radar.csv: .*not used: yaw"),
        ({"ego": EGO.assign(speed=45.0)}, "ego.csv: .*km/h"),
        ({"ego": EGO.assign(x=0.0, y=EGO["x"])}, "ego.csv: .*swapped axes"),
        ({"ego": EGO.assign(time=FRAME * 100)}, "ego.csv: .*smaller unit"),
    ],
)
def test_other_units_and_axes_get_a_warning(log, tables, words):
    assert re.search(words, "\n".join(summary_of(log(**tables))["warnings"]))


def test_columns_under_other_names_in_one_table_on_two_workers(log):
    clean = summary_of(log())
    settings = FileSettings(columns={"drive": "Run"}, tables={"radar": {"x": "y", "y": "x"}})
    with using_file_settings(settings), use_workers(2):
        mapped = summary_of(log(EGO.rename(columns={"drive": "run"}), radar=CARS.rename(columns={"x": "y", "y": "x"})))
    assert mapped == clean and not clean["warnings"]


def test_the_command_takes_names_from_the_config_and_warns_in_terminal_and_report(save, tmp_path):
    name = "../<script>=x"
    path = save(TABLE.assign(length=14.8, width=5.9, drive=name).rename(columns={"time": "t"}).to_csv())
    flags = ["--set", "files.columns.time=t", "--set", "audit.sensitivity=false", "--out", str(out := tmp_path / "out")]
    done = CliRunner().invoke(app, ["audit", str(path), *flags], catch_exceptions=False)
    page = (out / "report.html").read_text()
    assert "feet" in done.stderr and "feet" in page and "<script>" not in page
    assert json.loads((out / "summary.json").read_text())["by_drive"][0]["drive"] == name
    assert file_settings() == FileSettings() and sorted(p.name for p in tmp_path.iterdir()) == ["out", "tracks.csv"]
