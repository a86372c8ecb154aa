"""The commands and code of docs/recipes.md and docs/layouts.md."""

import re
import shutil
import socket
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tlc59xx.host
from tlc59xx.cli import main
from tlc59xx.cli.commands import serve
from tlc59xx.host import Display
from tlc59xx.host.network.server import Server
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ..host.stand_ins import FakeLEDs, artnet, ddp, opc, sacn
from ..rig import slow

ROOT = Path(__file__).parents[2]
WHITE = [255] * 6
PACKETS = {
    "sacn": sacn(10, WHITE),
    "artnet": artnet(0, WHITE),
    "ddp": ddp(0, WHITE),
    "opc": opc(WHITE),
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def commands(name):
    return [block.strip() for block in blocks("recipes.md", "sh") if block.split()[1] == name]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    Image.new("RGB", (32, 32), "red").save("fire.gif")
    Path("show.csv").write_text("4095,0")
    Path("program.lpf").write_bytes(struct.pack("<4I16x48H", 1, 48, 1000, 1, *[4095] * 48))
    Path("gcal.txt").write_text("255 " * 48)
    Path("dc.txt").write_text("63 " * 48)


@slow
@pytest.mark.parametrize("command", commands("play"))
def test_play_recipe_lights_something(command, capsys):
    assert main([*command.removesuffix("--loop").split()[1:], "--port", "sim"]) == 0
    assert "light changed 1 time." in capsys.readouterr().out


@slow
@pytest.mark.parametrize("command", commands("serve"))
def test_serve_recipe_lights_its_first_led(command, monkeypatch, capsys):
    def one_frame_server(listener, *arguments, shown, **options):
        def stop_after_a_frame():
            shown()
            if listener.receiver.frame.any() and server.frames:
                server.stop()
            else:
                with socket.socket(type=socket.SOCK_DGRAM) as udp:
                    udp.sendto(PACKETS[command.split()[3]], ("127.0.0.1", listener.port))

        server = Server(listener, *arguments, shown=stop_after_a_frame, **options)
        return server

    monkeypatch.setattr(serve, "Server", one_frame_server)
    words = re.sub(r"--listen \S+", "", command).split()[1:]
    assert main([*words, "--port", "sim", "--listen", "127.0.0.1:0"]) == 0
    assert re.search(r"^(chip 0 +)?\|@@ @@ ", capsys.readouterr().out, re.M)


def test_python_recipe_ends_on_its_last_grey(monkeypatch):
    connect = tlc59xx.host.connect
    with VirtualBoard(Config(chips=12)) as board:
        monkeypatch.setattr(tlc59xx.host, "connect", lambda: connect(board.port()))
        exec(*blocks("recipes.md", "python"), {})
        assert board.light().levels.tolist() == [round(4095 * 0.2**2.2)] * 192


@pytest.mark.parametrize(
    ("text", "lit"), list(zip(blocks("layouts.md", "toml"), [192, 4], strict=True)), ids=range(2)
)
def test_layout_of_the_manual_lights_all_its_leds(text, lit):
    Path("l.toml").write_text(text)
    leds = FakeLEDs(192)
    Display(leds, "l.toml").show(Image.new("L", (1, 1), 255))
    assert np.count_nonzero(leds.levels) == lit
