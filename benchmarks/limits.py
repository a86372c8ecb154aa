"""The figures that were tuned furthest, with each time beside that of an earlier release.

The argument is that release's folder. Without one, it is taken from Git. ``--quick`` leaves out
the two test suites, which are most of its time.
"""

import argparse
import io
import os
import socket
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from new_frames import new_frames
from rates import FASTEST, rates
from verilog_sizes import native_luts

from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config
from tlc59xx.spec.clock_plan import board_plan

RELEASE = "66fd3e2"
ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("spec", "gateware", "toolchain", "platforms", "sim", "host", "cli")
RUNS = 5

PYTEST = ("-m", "pytest", "-q", "-n", "2", "--dist", "worksteal")
COMMAND = "import sys; from tlc59xx.cli import main; sys.exit(main())"
BOARD = """
import time, zlib
from tlc59xx.host import connect
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config
board, lights = VirtualBoard(Config(chips=3), engine="cxxrtl"), []
with connect(board.port()) as leds:
    leds[:] = range(40, 4095, 85)
    leds.show()
board.light()
board.on_cycle.append(lights.append)
began = time.process_time()
board.run(0.1)
board.checker.check()
print((time.process_time() - began) / 0.1, zlib.crc32(lights[-1].levels.tobytes()))
"""
COMPILE = """
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config
VirtualBoard(Config(chips=3), engine="cxxrtl")
"""


class Tree:
    """A source tree, which other processes import as tlc59xx."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.source, self._scratch = source, scratch
        package = scratch / "tlc59xx"
        package.mkdir(parents=True)
        init = source / "package" / "__init__.py"
        (package / "__init__.py").write_text(init.read_text() if init.exists() else "")
        for name in PACKAGES:
            if (source / name).is_dir():
                (package / name).symlink_to(source / name)

    def run(
        self, *arguments: str, cache: str = "cache", allowed: tuple[int, ...] = (0,)
    ) -> tuple[float, str]:
        """Python's CPU time, with that of the tools that it starts, and what it prints."""
        settings = {"PYTHONPATH": str(self._scratch), "TLC59XX_CACHE": str(self._scratch / cache)}
        began = os.times()
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=self.source,
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        if done.returncode not in allowed:
            sys.exit(f"in {self.source}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return sum(os.times()[2:4]) - sum(began[2:4]), done.stdout


@contextmanager
def board_on_a_socket() -> Iterator[str]:
    """A port's URL. The board runs in this process, so it costs the command nothing."""
    port = VirtualBoard(Config(chips=3)).port()
    port.timeout = 0.001

    def serve(server: socket.socket) -> None:
        with suppress(OSError):  # the server has been closed
            while True:
                with server.accept()[0] as client:
                    while request := client.recv(4096):
                        port.write(request)
                        while reply := port.read(4096):
                            client.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=[server], daemon=True).start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def times(name: str, before: float, after: float, unit: str, note: str = "") -> None:
    ratio = f"{before / after:.1f} times as fast"
    row(name, f"{before:.3g} {unit}", f"{after:.3g} {unit}: {ratio}{note}")


def gateware() -> None:
    """These are the same on every PC, so the release is not run for them."""
    _, tlc5949, wall = FASTEST
    clock = f"from a clock of {board_plan(tlc5949).clock_hz / 1e6:g} MHz"
    row("TLC5949 refresh, `--gsclk max`", "", f"{rates(tlc5949)[1]:,.0f} Hz, {clock}")
    row("New frames a second, 8 chains of 40", "", f"{new_frames(wall):,.0f}")
    smallest = Config(chip="tlc5940", chips=3, five_wire=True, thermal_guard=False)
    name = "Native core, 3 x TLC5940, `--five-wire --no-thermal-guard`"
    row(name, "", f"{native_luts(smallest)} LUT4")


def virtual_board(trees: list[Tree]) -> None:
    times("Compiling a virtual board", *(tree.run("-c", COMPILE)[0] for tree in trees), "s")
    runs = [[tree.run("-c", BOARD)[1].split() for tree in trees] for _ in range(RUNS)]
    before, after = (min(float(run[n][0]) for run in runs) for n in range(2))
    same = len({checksum for run in runs for _, checksum in run}) == 1
    note = f", with {'the same' if same else 'other'} light"
    times("A second of a virtual board, 3 chips, checker on", before, after, "s", note)


def set_command(trees: list[Tree]) -> None:
    with board_on_a_socket() as url:
        arguments = ("-c", COMMAND, "set", "0=4095", "--port", url)
        runs = [[tree.run(*arguments)[0] for tree in trees] for _ in range(RUNS)]
    times("CPU time of `tlc59xx set`", *map(min, zip(*runs, strict=True)), "s")


def suite(trees: list[Tree]) -> None:
    cells = []
    # Status 1 is for tests that fail, as only the old release's may, with newer libraries.
    for tree, allowed in zip(trees, [(0, 1), (0,)], strict=True):
        began = time.monotonic()
        _, printed = tree.run(*PYTEST, cache="cold", allowed=allowed)
        minutes, seconds = divmod(round(time.monotonic() - began), 60)
        counts = printed.splitlines()[-1].partition(" in ")[0]
        cells.append(f"{minutes} m {seconds} s; {counts}")
    row("`make test`, cold, on two cores", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", nargs="?", type=Path)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        release = (options.release or scratch / "release").resolve()
        if not options.release:
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(release, filter="data")
        trees = [Tree(release, scratch / "before"), Tree(ROOT, scratch / "now")]
        row("", f"Release {options.release or RELEASE}", "Now")
        print("|---|---|---|")
        gateware()
        virtual_board(trees)
        set_command(trees)
        if not options.quick:
            suite(trees)


if __name__ == "__main__":
    main()
