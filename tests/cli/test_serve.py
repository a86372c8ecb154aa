import re
import signal
import socket
import subprocess
import sys

import pytest
from PIL import Image

from tlc59xx.cli import main

from ..host.stand_ins import artnet, opc, sacn, wait_for

HERE = "127.0.0.1"


@pytest.fixture
def serve(tmp_path):
    """Starts the command on a free port. Returns the process, its greeting, and a way to send."""
    processes = []

    def start(line):
        program = "import sys, tlc59xx.cli; sys.exit(tlc59xx.cli.main())"
        command = [sys.executable, "-c", program, "serve", "--port", "sim", "--listen", ":0"]
        process = subprocess.Popen(
            command + line.split(), cwd=tmp_path, stdout=subprocess.PIPE, text=True
        )
        processes.append(process)
        greeting = "".join(process.stdout.readline() for _ in range(3))
        port = int(re.search(rf" on {HERE}:(\d+)", greeting)[1])
        return process, greeting, lambda packet: udp.sendto(packet, (HERE, port))

    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_sacn_goes_through_a_layout_until_silence_and_ctrl_c(serve, tmp_path):
    (tmp_path / "l.toml").write_text('version = 1\nwidth = 2\npixel = "BGR"')
    process, greeting, send = serve(
        "--protocol sACN --layout l.toml --gamma 1 --universe 7 --start-channel 508 "
        "--dark-after 2 --record out.csv"
    )
    assert "universe 7 channel 508 to universe 8 channel 3, at 510 channels a universe" in greeting
    assert "for this computer only" in greeting
    send(sacn(7, [0] * 507 + [255, 51, 0, 99, 99]))
    send(sacn(8, [0, 102, 153]))

    def rows():
        return [row.split(",")[:7] for row in (tmp_path / "out.csv").read_text().splitlines()]

    wait_for(lambda: rows()[-1:] == [["0"] * 7])
    assert ["0", "819", "4095", "2457", "1638", "0", "0"] in rows()
    process.send_signal(signal.SIGINT)
    assert "Packets: 2, 0 ignored." in process.communicate(timeout=60)[0]
    assert process.returncode == 0


def test_sixteen_bit_artnet_reaches_every_level(serve, tmp_path):
    _, _, send = serve("--protocol artnet --bits 16 --gamma 1 --record out.csv")
    send(artnet(0, [0x00, 0x10, 0xFF, 0xFF]))
    wait_for(lambda: (tmp_path / "out.csv").read_text())
    assert (tmp_path / "out.csv").read_text().startswith("1,4095,0,")


def test_rgbw_in_small_universes_goes_to_an_rgb_layout(serve, tmp_path):
    (tmp_path / "l.toml").write_text('version = 1\nwidth = 2\npixel = "RGB"\ngamma = 1')
    _, greeting, send = serve(
        "--protocol artnet --layout l.toml --sender-pixel RGBW --universe-size 4 --record out.csv"
    )
    assert "universe 0 channel 1 to universe 1 channel 4" in greeting
    send(artnet(1, [51, 0, 255, 51]))
    wait_for(lambda: "0,0,0,1638,819,4095,0," in (tmp_path / "out.csv").read_text())


def test_gif_is_complete_when_the_server_is_terminated(serve, tmp_path):
    process, _, send = serve("--protocol opc --dark-after never --record out.gif")
    send(opc([255]))
    process.terminate()
    assert "Recorded out.gif." in process.communicate(timeout=60)[0]
    assert process.returncode == 0
    with Image.open(tmp_path / "out.gif") as gif:
        assert gif.width > 4 * gif.height  # 16 outputs by 3 chips


BAD = {
    "--protocol dmx": "invalid choice: 'dmx'",
    "--protocol ddp --universe 2": "--universe goes only with --protocol sacn or artnet or opc",
    "--protocol opc --listen :70000": "a port up to 65535",
    "--protocol sacn --multicast-interface 127.0.0.1": "goes only with --listen 0.0.0.0",
    "--protocol sacn --dark-after 0": "must be a number above 0, or never, not '0'",
    "--protocol sacn --start-channel 0": "--start-channel must be at least 1, not 0",
    "--protocol sacn --universe-size 0": "the universe size must be 1 to 512, not 0",
    "--protocol ddp --sender-pixel rgb": "--sender-pixel goes only with an RGB or RGBW --layout",
    "--protocol sacn --universe 0": "the first sACN universe must be 1 to 63999, not 0",
}


@pytest.mark.parametrize("line", BAD)
def test_bad_flag_gets_one_line(line, capsys):
    assert main(["serve", "--port", "sim", "--listen", ":0", *line.split()]) == 2
    assert BAD[line] in capsys.readouterr().err.splitlines()[-1]
