"""How fast `tlc59xx check` reads each format, and in how much memory.

The arguments are millions of edges: 10 and 100 unless given. The files need up to 3 GB of disk.
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

PINS = ("sin", "sclk", "xlat", "blank", "gsclk", "mode")
CHIPS, SAMPLE_NS = 16, 50
#: Both clocks run at a quarter of the sample rate, and every PWM cycle has a new, random frame.
CYCLE = 4 * 4096 + 16


def cycles(edges: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields a cycle's samples by pin, and which of them changed."""
    random, bits = np.random.default_rng(0), 192 * CHIPS + 1
    while edges > 0:
        levels = np.zeros((CYCLE, len(PINS)), np.uint8)
        levels[8 : 8 + 4 * bits, 0] = random.integers(0, 2, bits).repeat(4)
        levels[8 : 8 + 4 * bits, 1] = np.tile([0, 0, 1, 1], bits)
        levels[-5:-3, 2] = levels[-7:-1, 3] = 1
        levels[4:-12, 4] = np.tile([0, 0, 1, 1], 4096)
        changed = np.diff(levels, axis=0, prepend=0) != 0
        edges -= changed.sum()
        yield levels, changed


def digits(numbers: np.ndarray, count: int) -> np.ndarray:
    return (numbers[:, None] // 10 ** np.arange(count)[::-1] % 10 + ord("0")).astype(np.uint8)


def lines(template: bytes, count: int) -> np.ndarray:
    return np.tile(np.frombuffer(template, np.uint8), (count, 1))


def write_sr(path: Path, edges: float) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        probes = "".join(f"probe{n}={pin}\n" for n, pin in enumerate(PINS, 1))
        file.writestr("metadata", f"[device 1]\nsamplerate=20 MHz\nunitsize=1\n{probes}")
        with file.open("logic-1", "w") as part:
            for levels, _ in cycles(edges):
                part.write(np.packbits(levels, axis=1, bitorder="little").tobytes())


def write_vcd(path: Path, edges: float) -> None:
    with open(path, "wb") as file:
        wires = "".join(f"$var wire 1 {n} {pin} $end\n" for n, pin in enumerate(PINS))
        zeros = " ".join(f"0{n}" for n in range(len(PINS)))
        file.write(f"$timescale 1 ns $end\n{wires}$enddefinitions $end\n#0 {zeros}\n".encode())
        for cycle, (levels, changed) in enumerate(cycles(edges)):
            at, pin = np.nonzero(changed)
            text = lines(b"#00000000000\n00\n", len(at))
            text[:, 1:12] = digits((cycle * CYCLE + at) * SAMPLE_NS, 11)
            text[:, 13:15] += np.column_stack([levels[at, pin], pin]).astype(np.uint8)
            file.write(text.tobytes())


def write_saleae(path: Path, edges: float) -> None:
    with open(path, "wb") as file:
        file.write(f"Time [s],{','.join(PINS)}\n0.000000000{',0' * len(PINS)}\n".encode())
        for cycle, (levels, changed) in enumerate(cycles(edges)):
            at = np.flatnonzero(changed.any(axis=1))
            text = lines(b"00.000000000" + b",0" * len(PINS) + b"\n", len(at))
            text[:, [0, 1, *range(3, 12)]] = digits((cycle * CYCLE + at) * SAMPLE_NS, 11)
            text[:, 13::2] += levels[at]
            file.write(text.tobytes())


def write_sigrok_csv(path: Path, edges: float) -> None:
    with open(path, "wb") as file:
        file.write(f"; Samplerate: 20 MHz\n{','.join(PINS)}\n".encode())
        for levels, _ in cycles(edges):
            text = lines(b",".join([b"0"] * len(PINS)) + b"\n", CYCLE)
            text[:, 0::2] += levels
            file.write(text.tobytes())


WRITERS = {
    ".sr": write_sr,
    "VCD": write_vcd,
    "Saleae CSV": write_saleae,
    "sigrok CSV": write_sigrok_csv,
}

for millions in [float(argument) for argument in sys.argv[1:]] or [10, 100]:
    for name, write in WRITERS.items():
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, "capture"), millions * 1e6)
            command = [str(Path(sys.executable).with_name("tlc59xx")), "check", "--json", str(path)]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                assert process.stdout
                report = json.load(process.stdout)
                usage = os.wait4(process.pid, 0)[2]
            assert (report["chips"], report["violations"]) == (CHIPS, [])
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            print(
                f"{name}, {millions:g} million edges, {path.stat().st_size / 1e6:.0f} MB, "
                f"{report['frames']} frames: {usage.ru_utime + usage.ru_stime:.1f} s of CPU, "
                f"{megabytes:.0f} MB of memory",
                flush=True,
            )
