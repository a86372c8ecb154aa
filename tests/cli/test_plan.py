import json

import pytest

from tlc59xx.spec.config import CHIPS


def figures(cli, flags):
    status, out, error = cli("plan", "--json", *flags.split())
    assert (status, error) == (0, "")
    return json.loads(out)


@pytest.mark.parametrize("chip", CHIPS)
def test_every_chip_has_a_plan_with_no_other_flag(cli, chip):
    status, out, _ = cli("plan", "--chip", chip)
    assert status == 0
    ma, resistor = (19.1, "none") if chip == "tlc5955" else (20, "E96")
    supply = f"{ma * CHIPS[chip].output_count:g} mA"
    assert all(text in out for text in (f"{ma} mA", resistor, supply, "Refresh", "Lowest level"))
    assert figures(cli, f"--chip {chip}")["power_mw"] is None


def test_the_tlc5949s_tables_1_and_2(cli):
    out = cli("plan", "--chip", "tlc5949", "--current", "45mA", "--brightness", 125)[1]
    assert "1.128 kOhm; the nearest E96 is 1.13 kOhm" in out
    assert "44.47 mA (98.8%)" in out


def test_the_tlc5941s_equations_6_and_7(cli):
    plan = figures(
        cli, "--resistor 640 --vcc 5V --led-supply 5V --led-drop 3V --dot-correction 21 --duty 50%"
    )
    assert plan["current_ma"] == pytest.approx(1240 / 640 * 31.5)
    assert plan["power_mw"] == pytest.approx(5 * 60 + 2 * 61.03125 * 16 * 21 / 63 * 0.5)
    assert (plan["shift_inputs"], plan["shift_sout"]) == (True, True)


def test_the_tlc5941s_equations_10_and_11(cli):
    plan = figures(cli, "--chips 3 --gsclk 30MHz")
    assert (plan["lowest_level"], plan["lowest_on_ns"]) == (3, pytest.approx(100 - 90))
    assert plan["pwm_hz"] == pytest.approx(30e6 / 4096)
    assert plan["full_rate_sclk_hz"] == pytest.approx(193 * 30e6 / 4096 * 3)
    assert plan["refresh_hz"] == pytest.approx(30e6 / 4096, rel=0.005)
    assert "levels below 3 may not light" in plan["warnings"][0]


def test_the_led_supply_feeds_one_row_of_every_chain(cli):
    out = cli("plan", "--chips", 3, "--chains", 2, "--rows", 8)[1]
    assert "1.92 A with every output on" in out
    assert "averages up to 2.5 mA" in out


def test_another_system_clock_gives_other_rates(cli):
    status, out, error = cli("plan", "--clock", "27MHz")
    assert status == 0
    assert "GSCLK 9 MHz" in out
    assert "Note: GSCLK is 9 MHz, not 10 MHz" in error


def test_a_design_over_the_rating_exits_with_1(cli):
    hot = ("plan", "--led-supply", 12, "--led-drop", 2, "--package")  # 3283 mW
    assert cli(*hot, "pwp")[0] == 0
    assert cli(*hot, "pwp", "--ambient", 70, "--json")[0] == 1
    status, out, _ = cli(*hot, "nt")
    assert status == 1
    assert "OVER THE RATING" in out


@pytest.mark.parametrize(
    "flags",
    [
        "--chip tlc5940 --package nt --led-supply 9.35",  # 25 C + 2434.5 mW / 19.65 mW/C
        "--chip tlc5941 --package nt --led-supply 9.35",
        "--chip tlc5921 --led-supply 13.85",  # 25 C + 3892 mW / 31.4 mW/C
    ],
)
def test_a_junction_a_degree_under_the_thermal_flag_does_not_pass(cli, flags):
    status, out, error = cli("plan", "--led-drop", 2, *flags.split())
    assert status == 1
    assert "junction about 149 C: TOO NEAR THE THERMAL FLAG" in out
    assert "can trip from 150 C" in error


def test_a_tlc5921_takes_its_tables_640_ohms_for_80_ma(cli):
    out = cli("plan", "--chip", "tlc5921", "--current", "80mA")[1]
    assert "640 Ohm; the nearest E96 is 649 Ohm" in out


def test_an_ambient_may_be_below_zero(cli):
    assert figures(cli, "--ambient -20C")["ambient_c"] == -20


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--current nan", "'nan' is not a current; write it like 20mA"),
        ("--current -5mA", "5 to 80 mA for a tlc5941 at a VCC of 3.3 V, not -5 mA"),
        ("--current 20mA --resistor 1k96", "not both 20 mA and 1960 Ohm"),
        ("--chip tlc5949 --package nt", "one of dbq, pwp for a tlc5949, not 'nt'"),
        ("--led-supply 24V", "0 to 17 V for a tlc5941, not 24 V"),
        ("--led-supply 3V3 --led-drop 3.1", "at least 0.4 V to sink 20 mA, not the 0.2 V"),
        ("--brightness 64", "a tlc5941 has no global brightness"),
        ("--clock 0", "the system clock must be 1 MHz to 500 MHz, not 0 Hz"),
    ],
)
def test_bad_input_gets_one_line(cli, flags, message):
    status, out, error = cli("plan", *flags.split())
    assert (status, out) == (2, "")
    assert message in error
    assert len(error.splitlines()) == 1
