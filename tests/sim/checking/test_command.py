import json

import numpy as np
import pytest
from PIL import Image

from tlc59xx.cli import main
from tlc59xx.cli.commands import check

from .captures import CORRECTION, FIRST, PINS, SECOND, Wave, session, show, vcd


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["check", *line.split()]), *capsys.readouterr())


def test_a_good_capture_exits_0_with_its_frames(run, tmp_path):
    session(tmp_path / "a.sr", show(), 24e6, names=["D0", "D1", *PINS[2:]])
    status, out, err = run("a.sr --pins sin=D0 sclk=D1 --record a.csv --json")
    report = json.loads(out)
    assert (status, err, report["chips"], report["frames"]) == (0, "", 2, 4)
    assert (report["dot_correction"], report["violations"]) == (CORRECTION, [])
    assert np.loadtxt("a.csv", int, delimiter=",").tolist() == [FIRST, SECOND]


def test_a_violation_exits_1_and_is_drawn(run, tmp_path):
    vcd(tmp_path / "a.vcd", show().set(xlat=1).set(12, xlat=0))
    status, out, _ = run("a.vcd --picture a.png")
    assert status == 1
    assert "Needed 20 ns from XLAT rising to XLAT falling; saw 12 ns." in out
    # The picture is 1000 columns for the 12 ns and 100 ns either side. XLAT is the third pin.
    high = np.flatnonzero(np.array(Image.open("a.png").convert("L"))[70 + 2 * 44, 80:] < 100)
    assert (high[0], high[-1]) == (100_000 // 212, 112_000 // 212)
    assert run("a.vcd --picture b.png --rule cycle")[0] == 1
    assert (tmp_path / "a.png").read_bytes() != (tmp_path / "b.png").read_bytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("idle.vcd --record kept.csv", "has no whole frame. No data was latched"),
        ("kept.csv", "not a capture"),
        ("missing.vcd --record kept.csv", "No such file"),
        (".", "not a regular file"),
        ("kept.csv --record kept.csv", "would overwrite the capture"),
        ("idle.vcd --chips 0", "chips must be 1 to 1024, not 0"),
        ("idle.vcd --pins sin", "not PIN=NAME"),
        ("idle.vcd --picture a.png --rule t_su9", "no 't_su9' to draw, only cycle"),
    ],
)
def test_what_cannot_be_judged_exits_2_with_one_line(run, tmp_path, line, message):
    vcd(tmp_path / "idle.vcd", Wave().shine())
    (tmp_path / "kept.csv").write_text("kept")
    status, _, err = run(line)
    assert (status, err.count("\n"), (tmp_path / "kept.csv").read_text()) == (2, 1, "kept")
    assert message in err


def test_progress_goes_to_stderr(run, tmp_path, monkeypatch):
    monkeypatch.setattr(check, "PROGRESS_LOGGED", 0)
    vcd(tmp_path / "a.vcd", show())
    _, out, err = run("a.vcd --json")
    assert (json.loads(out)["frames"], err.splitlines()[-1]) == (4, "Reading: 100%")
