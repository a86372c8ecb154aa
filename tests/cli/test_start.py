"""`set` is run from shell scripts, so it imports only what it needs."""

import socket
import subprocess
import sys

import pytest

from tlc59xx import host
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ..rig import needs_compiler

PROGRAM = """
import sys
from tlc59xx.cli import main
status = main()
print(status, *sorted({"amaranth", "PIL", "serial"} & set(sys.modules)))
"""


@needs_compiler
def test_set_on_a_real_port_imports_neither_amaranth_nor_pillow():
    board = VirtualBoard(Config(chips=3))
    port = board.port()
    port.timeout = 0.002
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        flags = ["--port", url, "--timeout", "20"]
        arguments = [sys.executable, "-c", PROGRAM, "set", "5=1000", *flags]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
            with server.accept()[0] as client:
                while request := client.recv(4096):
                    port.write(request)
                    while reply := port.read(4096):
                        client.sendall(reply)
            assert process.stdout.read().splitlines()[-1] == "0 serial"
    assert board.light().levels[5] == 1000


def test_names_that_are_imported_late_are_listed_and_a_wrong_one_is_an_error():
    assert set(host.__all__) <= set(dir(host))
    assert all(getattr(host, name).__name__ == name for name in host.__all__)
    with pytest.raises(AttributeError, match="Dispaly"):
        _ = host.Dispaly
