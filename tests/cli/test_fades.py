"""`set --fade`, `serve --smooth`, and the manual's recipe for servos."""

import argparse
import re
import socket
from itertools import pairwise

import numpy as np
import pytest

from tlc59xx.cli import options
from tlc59xx.cli.commands import serve
from tlc59xx.host import connect
from tlc59xx.host.network.server import Server
from tlc59xx.host.playing.fades import Smoother
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ..host.stand_ins import ddp, wait_for
from ..rig import needs_compiler, slow
from .test_recipes import commands


def plug_in(monkeypatch, board):
    """Makes ``board`` the one that is attached. Returns a list that gets every cycle's light."""
    lights = []
    board.on_cycle.append(lights.append)
    monkeypatch.setattr(options, "connect", lambda _, timeout: connect(board.port(), timeout))
    return lights


@slow
@needs_compiler
def test_set_runs_a_whole_fade_on_the_virtual_board(cli):
    status, output, _ = cli("set", "--fade", "0.01", "0=4095", "--port", "sim", "--chips", 1)
    assert status == 0
    assert output.startswith("chip 0  |@@    ")
    assert 10 < int(re.search(r"(\d+) ms", output)[1]) < 20


@needs_compiler
@pytest.mark.parametrize("config", [Config(fade=True), Config(chips=3)], ids=["board", "host"])
def test_set_leaves_a_fade_to_a_board_that_has_them(config, cli, monkeypatch):
    board = VirtualBoard(config)
    lights = plug_in(monkeypatch, board)
    assert cli("set", "--fade", "0.01", "1=4000") == (0, "", "")
    assert (board.seconds < 0.01) == config.fade
    board.run(0.011)
    levels = [light.levels[1] for light in lights]
    assert levels == sorted(levels)
    assert levels[-1] == 4000
    assert len(set(levels)) > 4


@pytest.mark.parametrize("text", ["soon", "-1", "0.0001", "3601", "nan", "0=4095"])
def test_set_names_a_bad_length(text, cli):
    status, _, error = cli("set", f"--fade={text}", "0=1", "--port", "sim")
    assert status == 2
    assert f"--fade: must be 0.001 to 3600 seconds, or 0, not {text!r}" in error


def test_smoothing_follows_the_senders_usual_pace():
    now, lengths = 0, []
    smoother = Smoother(lambda: now)
    # A lost frame, a pause, and then a faster sender.
    for gap in (0, 0.04, 0.04, 0.08, 0.04, 7, 0.01, 0.01, 0.01):
        now += gap
        smoother.arrive()
        lengths.append(smoother.seconds())
    assert lengths == pytest.approx([0, *[0.04] * 7, 0.01])
    now += 0.004
    assert smoother.seconds() == pytest.approx(0.006)
    now += 1
    assert smoother.seconds() == 0


@needs_compiler
@pytest.mark.parametrize("hardware", ["--chips 1 --fade", "--chips 3"], ids=["board", "host"])
def test_serve_smooth_fills_in_between_a_senders_frames(hardware, cli, monkeypatch, tmp_path):
    """The sender keeps the board's time: a frame every 10 ms, each 819 levels brighter."""
    boards, values = [], [51, 102, 153, 204]

    def remembered(*arguments, **keywords):
        boards.append(VirtualBoard(*arguments, **keywords))
        return boards[0]

    def sending_server(listener, *arguments, shown, **keywords):
        def send():
            shown()
            leds, due = server._leds, 0.01 * (5 - len(values))
            if not leds.fading:
                boards[0].run(max(0, due - boards[0].seconds))
            if boards[0].seconds >= due and values:
                with socket.socket(type=socket.SOCK_DGRAM) as udp:
                    udp.sendto(ddp(0, [values.pop(0)]), ("127.0.0.1", listener.port))
                wait_for(lambda: listener.receiver.frames == 4 - len(values))
            elif not values and server.frames == 4 and not leds.fading:
                server.stop()

        server = Server(listener, *arguments, shown=send, **keywords)
        return server

    monkeypatch.setattr("tlc59xx.sim.VirtualBoard", remembered)
    monkeypatch.setattr(serve, "Server", sending_server)
    flags = "--protocol ddp --smooth --gamma 1 --dark-after never --listen 127.0.0.1:0 --port sim"
    status, *_ = cli("serve", *flags.split(), *hardware.split(), "--record", tmp_path / "r.csv")
    levels = np.loadtxt(tmp_path / "r.csv", delimiter=",")[:, 0]
    assert status == 0
    assert (levels[0], levels[-1]) == (819, 4 * 819)
    assert all(0 < after - before < 819 / 2 for before, after in pairwise(levels))


@slow
def test_servo_recipe_gives_its_pulses_fifty_times_a_second(cli, monkeypatch):
    (recipe,) = (block for block in commands("flash") if "205kHz" in block)
    flash, place, turn = (line.split()[1:] for line in recipe.splitlines())
    parser = argparse.ArgumentParser()
    options.add_hardware(parser)
    board = VirtualBoard(Config(**options.hardware(parser.parse_args(flash[1:]))))
    board.open_leds = {0, 1, 2}  # as a wire that is pulled to ground seems
    lights = plug_in(monkeypatch, board)
    assert cli(*place)[0] == 0
    # Two seconds would take minutes here.
    assert cli(*re.sub("--fade 2 ", "--fade 0.1 ", " ".join(turn)).split())[0] == 0
    board.run(0.18)
    board.checker.check()

    lit = [light for light in lights if light.levels.any()]
    periods = 1000 * np.diff([light.seconds for light in lit])
    assert periods == pytest.approx(20, abs=0.02)
    on_times = np.array([light.levels[:3] for light in lit[:-1]]) * 1000 / board.plan.gsclk_hz
    turning, *still = (periods[:, None] - on_times).T
    assert still[0] == pytest.approx(2, abs=0.005)
    assert still[1] == pytest.approx(1.5, abs=0.005)
    assert turning[[0, -1]] == pytest.approx([1, 2], abs=0.005)
    assert (np.diff(turning) > -1e-6).all()
    assert len(set(turning.round(2))) >= 4
