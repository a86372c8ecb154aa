"""The examples for other people's designs, and the commands that the manual gives for them."""

import ctypes
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from tlc59xx.platforms import export_header

from ...rig import slow
from .builds import BUILDS
from .icarus import Bench
from .masters import FAULT, HOT, Wishbone
from .tools import STRICT_C, needs_cc, needs_icarus, run

ROOT = Path(__file__).parents[3]
HOOKS = """\
#include <stdint.h>
uint32_t (*bus_read)(uint32_t);
void (*bus_write)(uint32_t, uint32_t);
#define LEDS_READ bus_read
#define LEDS_WRITE bus_write
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def follow(cli, block):
    """Returns what the last command printed."""
    for line in block.splitlines():
        program, *arguments = shlex.split(line)
        if program == "tlc59xx":
            status, said, error = cli(*arguments)
            assert status == 0, error
        else:
            said = run(program, *arguments)
    return said


@needs_icarus
def test_verilog_testbench_sees_the_ramp(cli):
    said = follow(cli, blocks("verilog.md", "sh")[0])
    assert re.findall(r"level (\d+)", said) == [str(level) for level in range(127, 4096, 128)]
    assert "PASS" in said


def test_amaranth_design_shows_the_ramp(capsys):
    runpy.run_path("examples/ramp.py", run_name="__main__")
    levels = " ".join(map(str, range(0, 160, 10)))
    assert capsys.readouterr().out == f"Levels: {levels}\nNo timing violation.\n"


def test_python_of_the_manual_exports_all_three():
    made = {}
    exec(*blocks("verilog.md", "python"), made)
    assert "module leds(" in made["verilog"]
    assert "#define LEDS_CHANNELS " in made["header"]
    assert "sout_delay_ns=10" in made["model"]


@needs_cc
def test_c_driver_compiles_as_the_manual_says(cli):
    follow(cli, *blocks("wishbone.md", "sh"))
    assert Path("driver.o").exists()


@slow
@needs_cc
@needs_icarus
def test_c_driver_lights_the_leds_and_finds_the_open_one(exports, tmp_path):
    build = BUILDS["tlc5940/wishbone/12"]
    Path("tlc59xx.h").write_text(export_header(build.config, clock_hz=build.clock_hz))
    Path("hooks.h").write_text(HOOKS)
    run(*STRICT_C, "-I.", "-includehooks.h", "-shared", "-fPIC", "-odriver.so", "examples/driver.c")
    driver, word = ctypes.CDLL(str(tmp_path / "driver.so")), ctypes.c_uint32
    driver.leds_init.restype = driver.leds_find_open.restype = ctypes.c_bool

    with Bench(exports, build, tmp_path) as bench:
        errors = []

        def access(*arguments):
            """No exception can cross C, so one is kept, and all ones end the driver's waiting."""
            try:
                assert bench.tick < 200_000, "the driver is stuck"
                return Wishbone(bench).access(*arguments)
            except Exception as error:
                errors.append(error)
                return 0xFFFFFFFF

        hooks = {
            "bus_read": ctypes.CFUNCTYPE(word, word)(access),
            "bus_write": ctypes.CFUNCTYPE(None, word, word)(access),
        }
        for name, hook in hooks.items():
            ctypes.c_void_p.in_dll(driver, name).value = ctypes.cast(hook, ctypes.c_void_p).value

        levels, found = range(100, 580, 10), (ctypes.c_bool * 48)()
        assert driver.leds_init()
        driver.leds_show((ctypes.c_uint16 * 48)(*levels))
        bench.wait(lambda: bench["out"], every=100)
        assert not bench["irq"]
        bench.set(open_leds=1 << 37)
        bench.wait(lambda: bench["irq"], every=100)
        assert driver.leds_acknowledge() == FAULT
        assert driver.leds_find_open(0, 0, found)
        assert [channel for channel in range(48) if found[channel]] == [37]
        assert bench.pulses() == [{2 * level} for level in levels]
        assert not bench["irq"]

        bench.set(overheated=0b010)
        bench.wait(lambda: bench["irq"], every=100)
        assert driver.leds_acknowledge() == HOT
        assert not errors
