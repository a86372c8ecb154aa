"""Each front starts a fade, in Icarus. Ports and bits are those of the manual."""

import pytest

from tlc59xx.spec import Config

from ...rig import slow
from .builds import Build
from .icarus import Bench
from .masters import BUILD as BUILD_REGISTER
from .masters import COMMIT, IRQ_ENABLE, IRQ_PENDING, LEVELS, MASTERS, STATUS
from .tools import needs_icarus

pytestmark = needs_icarus

#: GSCLK is half of this, so a cycle is a little over a millisecond.
CLOCK_HZ, MS, LEVEL, STEADY = 8e6, 4, 4000, 0x10


def native(master, bench):
    bench.set(frame_fade_ms=MS)
    master.write([LEVEL])
    bench.run(3, frame_fade_ms=0)
    assert bench["fading"]
    bench.wait(lambda: not bench["fading"], every=256)


def registers(master, bench):
    assert master.access(BUILD_REGISTER) >> 11 & 1
    master.settle()
    master.access(LEVELS, LEVEL)
    master.access(COMMIT, MS << 8 | 1)
    assert not master.access(STATUS) & STEADY
    master.access(IRQ_PENDING, STEADY)
    master.access(IRQ_ENABLE, STEADY)
    master.settle()
    assert not bench["irq"]
    bench.wait(lambda: bench["irq"], every=256)
    assert master.access(STATUS) & STEADY


def uart(master, bench):
    master.leds[0] = LEVEL
    master.leds.show(fade=MS / 1000)
    assert master.leds.fading
    bench.run(round(CLOCK_HZ * MS / 1000))
    assert not master.leds.fading


@pytest.mark.parametrize(
    ("bus", "fade"),
    [
        ("wishbone", registers),
        pytest.param("native", native, marks=slow),
        pytest.param("uart", uart, marks=slow),
    ],
)
def test_a_front_starts_a_fade_and_tells_of_its_end(exports, bus, fade, tmp_path):
    build = Build(Config(fade=True, baud=2_000_000), bus, CLOCK_HZ, 2)
    with Bench(exports, build, tmp_path) as bench:
        fade(MASTERS[bus](bench), bench)
        bench.wait(lambda: 2 * LEVEL in bench.pulses()[0], every=4096)
        pulses, *others = bench.pulses()
        bench.check_timing()
    *steps, last = sorted(length / 2 for length in pulses)
    per_cycle = LEVEL * (2 * 4096 + 5) / CLOCK_HZ / (MS / 1000)
    assert len(steps) >= 3
    assert steps[-1] - steps[-2] == pytest.approx(per_cycle, abs=2)
    assert last == LEVEL
    assert not any(others)
