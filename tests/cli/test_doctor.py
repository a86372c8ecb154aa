import json
import os
import subprocess
import sys

import pytest

from tlc59xx.cli import options
from tlc59xx.host import connect
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ..rig import needs_compiler, slow

SIM = ("--port", "sim", "--chip", "tlc5921")


@needs_compiler
def test_a_healthy_board_exits_with_0(cli):
    out = "Built for 3 x TLC5921, 48 channels\nChips found: 3\nNo fault found.\n"
    assert cli("doctor", *SIM) == (0, out, "")


@needs_compiler
def test_a_fault_exits_with_1_and_comes_with_its_cause_and_cure(cli, monkeypatch):
    board = VirtualBoard(Config(chip="tlc5921", chips=3), fitted=[2])
    monkeypatch.setattr(options, "connect", lambda _, timeout: connect(board.port(), timeout))
    status, out, _ = cli("doctor")
    assert status == 1
    assert "Wrong chip count: found 2, but the board was built for 3\n  Likely cause: A" in out
    assert "  Cure: Mend the chain, or flash the board with --chips 2.\n" in out
    assert out.endswith("Not checked: channels 0-47\n")

    status, out, _ = cli("doctor", "--json")
    diagnosis = json.loads(out)
    assert (status, diagnosis["chips_found"]) == (1, [2])
    assert set(diagnosis) == {*json.loads(cli("status", "--json")[1]), "chips_found", "findings"}
    (finding,) = diagnosis["findings"]
    assert list(finding) == ["kind", "summary", "cause", "cure", "chain", "chips", "channels"]


def test_no_board_exits_with_2(cli):
    status, out, error = cli("doctor", "--port", "loop://", "--timeout", "0.05", "--json")
    assert (status, out, error.count("\n")) == (2, "", 0)
    assert "no valid answer from loop://" in error


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_ends_a_command_quietly(unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    program = "import sys, tlc59xx.cli; sys.exit(tlc59xx.cli.main())"
    done = subprocess.run(
        [sys.executable, "-c", program, "plan"],
        stdout=writer,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@slow
@needs_compiler
@pytest.mark.parametrize("command", ["status", "doctor"])
def test_a_five_wire_board_exits_with_0_and_says_what_it_cannot_see(cli, command):
    status, out, _ = cli(command, "--port", "sim", "--chip", "tlc5940", "--five-wire")
    assert (status, "cannot see open LEDs" in out) == (0, True)


@needs_compiler
def test_a_chip_that_has_just_cooled_is_still_told_of(cli, monkeypatch):
    board = VirtualBoard(Config(chips=3))
    monkeypatch.setattr(options, "connect", lambda _, timeout: connect(board.port(), timeout))
    assert cli("set", "all=100") == (0, "", "")
    for chips in ({1}, set()):
        board.overheated = chips
        board.run(0.004)
    assert "the thermal guard has all LEDs dark" in cli("set", "all=50")[2]
    status, out, _ = cli("status", "--json")
    assert (status, json.loads(out)["thermal_trips"], json.loads(out)["overheated"]) == (1, 1, [])
    assert "Overheated a moment ago" in cli("doctor")[1]
