"""Exported controllers drive exported models of chips that time their own PWM, in Icarus."""

import numpy as np
import pytest

from tlc59xx.platforms import export_header
from tlc59xx.spec import Config

from ...rig import slow
from .builds import BUILDS
from .icarus import Bench
from .masters import MASTERS
from .tools import STRICT_C, needs_cc, needs_icarus, run


@slow
@needs_icarus
@pytest.mark.parametrize(
    ("name", "period", "repeats"),
    # A TLC59711 deals a level out over 128 segments, which are alike if it is a multiple of 8.
    [("tlc5947/wishbone/27", 4096 / 4e6, 1), ("tlc59711/wishbone/27", 65536 / 10e6, 128)],
)
def test_each_pulse_is_as_long_as_its_level_and_the_chain_is_whole(
    exports, name, period, repeats, tmp_path
):
    build = BUILDS[name]
    levels = 40 * np.arange(1, build.config.channels + 1)
    with Bench(exports, build, tmp_path) as bench:
        master = MASTERS[build.bus](bench)
        master.write(levels.tolist())
        assert master.report(1, 0) == [2]  # only the flag for a whole chain
        bench.wait(lambda: bench["out"], every=2000)
        since = bench.tick
        bench.wait(lambda: all(bench.pulses(since)), every=2000)
        clocks = levels / 4096 * period / repeats * build.clock_hz
        for pulses, expected in zip(bench.pulses(since), clocks, strict=True):
            assert all(abs(pulse - expected) < 1.5 for pulse in pulses)
        bench.check_timing()


@needs_cc
def test_the_c_headers_compile_and_have_each_chips_size(tmp_path):
    chips = {"a": "tlc5947", "b": "tlc59711", "c": "tlc5971"}
    headers = [
        export_header(Config(chip=chip, chips=3), clock_hz=5e7, name=name)
        for name, chip in chips.items()
    ]
    facts = [
        "A_CHANNELS == 72 && B_CHANNELS == 36 && C_CHANNELS == 36",
        "A_REPORT_BYTES == 1 && B_REPORT_BYTES == 1",
        "B_SETTING_BRIGHTNESS_GREEN_BIT == 12 && B_SETTING_BRIGHTNESS_GREEN_WIDTH == 7",
    ]
    checks = [f"typedef char fact{n}[{fact} ? 1 : -1];\n" for n, fact in enumerate(facts)]
    (tmp_path / "all.c").write_text("".join(headers + checks))
    run(*STRICT_C, "-c", "all.c", cwd=tmp_path)
