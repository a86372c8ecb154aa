import json

import pytest
from PIL import Image
from serial.tools import list_ports

from tlc59xx.cli import options
from tlc59xx.host import connect

from ..rig import needs_compiler, rig


@pytest.fixture
def board(monkeypatch):
    """A virtual board that outlives commands, and passes for the attached one."""
    with rig() as (_, board):
        monkeypatch.setattr(options, "connect", lambda _, timeout: connect(board.port(), timeout))
        yield board


@needs_compiler
def test_set_leaves_other_channels_as_they_are(cli, board):
    assert cli("set", "all=1", "16-31=100") == (0, "", "")
    assert cli("set", "0=4095", "47=0") == (0, "", "")
    assert board.light().levels.tolist() == [4095] + [1] * 15 + [100] * 16 + [1] * 15 + [0]


@needs_compiler
@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("1=4096", "level must be a number from 0 to 4095, not 4096"),
        ("1=-1", "level must be a number from 0 to 4095, not -1"),
        ("48=1", "channel must be 0 to 47, not 48"),
        ("40-50=1", "channel must be 0 to 47, not 50"),
        ("3", "'3' is not like 0=4095, 16-31=100 or all=0"),
    ],
)
def test_a_bad_assignment_leaves_the_leds_as_they_were(cli, board, assignment, message):
    cli("set", "all=9")
    assert cli("set", "0=5", assignment) == (2, "", f"tlc59xx: {message}")
    assert board.light().levels.tolist() == [9] * 48


@needs_compiler
def test_set_rounds_a_fraction(cli, board):
    assert cli("set", "all=0", "0=1.4", "1=1.6", "2=4094.9") == (0, "", "")
    assert board.light().levels[:3].tolist() == [1, 2, 4095]


@needs_compiler
def test_status_exits_with_1_on_a_fault(cli, board):
    cli("set", "4-47=500")
    status, out, _ = cli("status")
    assert status == 0
    assert "No fault found.\nToo dim to check: channels 0-3\n" in out

    board.open_leds = {21}
    assert "Open LED: channel 21 (chip 1, OUT5)" in cli("status")[1]
    status, out, _ = cli("status", "--json")
    expected = {"readback": True, "open": [21], "shorted": [], "leaking": [], "overheated": []}
    assert status == 1
    assert json.loads(out).items() >= {**expected, "unchecked": [0, 1, 2, 3]}.items()


@needs_compiler
def test_status_says_when_there_is_no_read_back(cli, board):
    board.sout_faults = {0: "high"}
    assert "No read-back" in cli("status")[1]


@needs_compiler
def test_demo_reports_the_led_that_it_broke(cli, tmp_path):
    status, out, _ = cli("demo", "--gif", tmp_path / "demo.gif")
    assert status == 0
    assert "No fault found" in out
    assert "Open LED: channel 21" in out
    with Image.open(tmp_path / "demo.gif") as film:
        assert film.n_frames > 10


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: COMMAND"),
        ("build --chips 65", "chips must be 1 to 64, not 65"),
        ("build --gsclk 40MHz", "gsclk must be 100 kHz to 30 MHz for a tlc5941, not 40 MHz"),
        ("build --sclk fast", "'fast' is not a frequency"),
        ("build --board arty", "not 'arty'"),
        ("status", "no iCEBreaker is attached"),
        ("status --port no-such-port", "cannot open no-such-port: No such file or directory"),
        ("status --port loop:// --timeout 0.1", "no valid answer from loop:// within 0.1 s"),
        ("status --port loop:// --chips 2", "--chips goes only with --port sim"),
        ("status --timeout 0", "timeout must be above 0 seconds, not 0"),
        ("play no-such-file.csv", "no-such-file.csv: No such file or directory"),
        ("verilog --clock 1MHz --bus uart --out x.v", "needs a system clock of at least 12 MHz"),
        ("verilog --clock 50MHz --name a;b --out x.v", "not 'a;b'"),
        ("verilog --clock 50MHz --name module --out x.v", "not 'module'"),
    ],
)
def test_bad_input_gets_one_line(cli, monkeypatch, tmp_path, command, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(list_ports, "comports", list)
    status, out, error = cli(*command.split())
    assert (status, out) == (2, "")
    assert message in error
    assert len(error.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_verilog_writes_a_module_with_the_chips_pins(cli, tmp_path):
    assert cli("verilog", "--clock", "50MHz", "--name", "leds", "--out", tmp_path / "a.v")[0] == 0
    text = (tmp_path / "a.v").read_text()
    assert "module leds(" in text
    assert all(f"output {pin};" in text for pin in ("sin", "sclk", "xlat", "blank", "gsclk"))
