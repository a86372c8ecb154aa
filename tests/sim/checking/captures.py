"""Hand-made waveforms, and the files that analysers and simulators would make of them."""

import zipfile

import numpy as np

PINS = ("sin", "sclk", "xlat", "blank", "gsclk", "mode")


class Wave:
    """A driver such as a microcontroller's. ``step`` is half a clock period, in ns."""

    def __init__(self, pins=PINS, step=125, **initial):
        self.pins, self.step, self.now = pins, step, 0
        self.levels = dict.fromkeys(pins, 0) | initial
        self.rows = [(0, *self.levels.values())]

    def set(self, after=None, **levels):
        self.now += self.step if after is None else after
        self.levels |= {pin: level for pin, level in levels.items() if pin in self.pins}
        self.rows.append((self.now, *self.levels.values()))
        return self

    def pulse(self, pin, count=1):
        for _ in range(count):
            self.set(**{pin: 1}).set(**{pin: 0})
        return self

    def shift(self, bits, sout=()):
        """``sout`` is what SOUT shows ahead of each clock."""
        sout = iter(sout)
        for bit in bits:
            self.set(sclk=0, sin=int(bit), sout=int(next(sout, 0))).set(sclk=1)
        return self.set(sclk=0)

    def latch(self):
        return self.set(blank=1).pulse("xlat")

    def shine(self, pulses=8):
        return self.set(blank=0).pulse("gsclk", pulses).set(blank=1)

    def frame(self, levels, sout=()):
        return self.shift(packet(levels), sout).latch().shine()

    def correct(self, values):
        return self.set(mode=1).shift(packet(values, 6)).latch().set(mode=0)

    def since(self, ns):
        """As captured by an analyser that started late."""
        self.rows = [(time - ns, *levels) for time, *levels in self.rows if time >= ns]
        return self

    def table(self):
        rows = np.array([*self.rows, (self.rows[-1][0] + 1000, *self.rows[-1][1:])])
        return rows[:, 0], rows[:, 1:].astype(np.uint8)


def packet(values, bits=12):
    """The last channel's top bit goes first."""
    return "".join(f"{value:0{bits}b}" for value in reversed(values))


def sample(wave, hz, phase=0.37):
    times, levels = wave.table()
    instants = (np.arange(int(times[-1] * hz / 1e9)) + phase) * 1e9 / hz
    return levels[(times.searchsorted(instants, "right") - 1).clip(0)]


def changes(wave, hz):
    """Times and levels as an analyser at ``hz`` has them, or exactly."""
    if hz is None:
        return wave.table()
    samples = sample(wave, hz)
    at = [0, *np.flatnonzero(np.diff(samples, axis=0).any(axis=1)) + 1, len(samples) - 1]
    return np.array(at) * 1e9 / hz, samples[at]


def vcd(path, wave, hz=None, names=None):
    codes = '!"#$b0xr'
    lines = [f"$comment Acquisition with 8/8 channels at {hz / 1e6:g} MHz $end"] if hz else []
    lines += [f"$timescale {100 if hz else 1} ps $end", "$scope module top $end"]
    lines += [f"$var wire 1 {c} {n} $end" for c, n in zip(codes, names or wave.pins, strict=False)]
    lines += ["$upscope $end", "$enddefinitions $end"]
    before = [None] * len(codes)
    for time, levels in zip(*(column.tolist() for column in changes(wave, hz)), strict=True):
        new = [f"{'01x'[v]}{c}" for v, b, c in zip(levels, before, codes, strict=False) if v != b]
        lines.append(" ".join([f"#{round(time * (10 if hz else 1000))}", *new]))
        before = levels
    path.write_text("\n".join(lines) + "\n")
    return path


def session(path, wave, hz, names=None, parts=12, **keys):
    """Two bytes a sample, with gaps between the probes, and the parts in a text sort's order."""
    bits = np.arange(len(wave.pins)) * 2
    data = (sample(wave, hz).astype("<u2") << bits).sum(axis=1).astype("<u2")
    keys = {"capturefile": "logic-1", "unitsize": 2, "samplerate": f"{hz / 1e6:g} MHz"} | keys
    keys |= {f"probe{bit + 1}": name for bit, name in zip(bits, names or wave.pins, strict=True)}
    pieces = {f"logic-1-{n}": piece for n, piece in enumerate(np.array_split(data, parts), 1)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("version", "2")
        lines = [f"{key}={value}\n" for key, value in keys.items() if value is not None]
        file.writestr("metadata", "[global]\n\n[device 1]\n" + "".join(lines))
        for name in sorted(pieces):
            file.writestr(name, pieces[name].tobytes())
    return path


def sigrok_csv(path, wave, hz):
    count = len(wave.pins)
    lines = [f"; Channels ({count}/8): {', '.join(wave.pins)}", f"; Samplerate: {hz / 1e6:g} MHz"]
    lines += [",".join(["logic"] * count)]
    lines += [",".join(map(str, row)) for row in sample(wave, hz).tolist()]
    path.write_text("\n".join(lines) + "\n")
    return path


def saleae(path, wave, hz, head="Time [s]", comma=",", end="\n", time=lambda ns: f"{ns / 1e9:.9f}"):
    rows = zip(*(column.tolist() for column in changes(wave, hz)), strict=True)
    lines = [[head, *wave.pins], *([time(ns), *map(str, levels)] for ns, levels in rows)]
    path.write_bytes("".join(comma.join(line) + end for line in lines).encode())
    return path


FIRST = [(37 * n * n + 2048) % 4096 for n in range(32)]
SECOND = [4095 - level for level in FIRST]
CORRECTION = [(5 * n + 33) % 64 for n in range(32)]


def show(pins=PINS):
    """Two chips: darkness, dot correction, and two frames, the first of them twice."""
    wave = Wave(pins, blank=1).frame([0] * 32).correct(CORRECTION)
    return wave.frame(FIRST).frame(FIRST).frame(SECOND)


def rules(findings):
    return [finding.rule for finding in findings]
