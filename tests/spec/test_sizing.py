import re
from math import inf, nan

import pytest

from tlc59xx.spec import ClockPlan, Config
from tlc59xx.spec.config import CHIPS
from tlc59xx.spec.sizing import Design, full_rate_sclk_hz, on_time_ns, pwm_hz
from tlc59xx.spec.units import CELSIUS, MILLIAMPS, OHMS, SHARE, VOLTS


def design(chip="tlc5941", **circuit):
    return Design(Config(chip=chip), **circuit)


@pytest.mark.parametrize(
    ("ma", "kohms"),
    [(45, 1.13), (40, 1.27), (35, 1.45), (25, 2.03), (15, 3.38), (10, 5.08), (5, 10.2), (2, 25.4)],
)
def test_resistors_of_the_tlc5949s_table_1(ma, kohms):
    assert float(f"{design('tlc5949', current_ma=ma).resistor_ohms / 1000:.3g}") == kohms
    assert design("tlc5949", resistor_ohms=1000 * kohms).current_ma == pytest.approx(ma, rel=0.005)


@pytest.mark.parametrize(
    ("ma", "table_ohms", "equation_ohms"), [(30, 1700, 1692), (20, 2530, 2538)]
)
def test_equation_1_wins_where_table_1_is_a_digit_off(ma, table_ohms, equation_ohms):
    ohms = design("tlc5949", current_ma=ma).resistor_ohms
    assert ohms == pytest.approx(equation_ohms)
    assert ohms == pytest.approx(table_ohms, abs=10)


@pytest.mark.parametrize(
    ("code", "percent", "of_45", "of_2"),
    [
        (0, 25.0, 11.25, 0.50),
        (1, 25.6, 11.52, 0.51),
        (2, 26.2, 11.78, 0.52),
        (125, 98.8, 44.47, 1.98),
        (126, 99.4, 44.73, 1.99),
        (127, 100.0, 45.00, 2.00),
    ],
)
def test_currents_of_the_tlc5949s_table_2(code, percent, of_45, of_2):
    high, low = (design("tlc5949", current_ma=ma, brightness=code).output_ma for ma in (45, 2))
    assert (round(high / 0.45, 1), round(high, 2), round(low, 2)) == (percent, of_45, of_2)


@pytest.mark.parametrize(
    ("chip", "ohms", "ma"),
    [
        ("tlc5941", 640, 61.03),  # equation 6; the table has 61
        ("tlc5941-q1", 1920, 20.34),
        ("tlc5940", 390, 100.15),
        ("tlc5921", 640, 80),  # the table's two rows
        ("tlc5921", 1300, 40),
        ("tlc5921", 2600, 20),
    ],
)
def test_current_from_a_resistor_and_back(chip, ohms, ma):
    assert design(chip, resistor_ohms=ohms, vcc_v=5).current_ma == pytest.approx(ma, abs=0.005)
    assert design(chip, current_ma=ma, vcc_v=5).resistor_ohms == pytest.approx(ohms, abs=0.5)


@pytest.mark.parametrize(
    ("chip", "ma", "ohms"),
    [
        ("tlc5941", 20, 1960),
        ("tlc5941", 39.2, 1000),
        ("tlc5941", 80, 499),  # 487 is nearer, but gives 80.2 mA
        ("tlc5941", 5, 7680),  # 7870 gives 4.96 mA
        ("tlc5949", 45, 1130),
        ("tlc5921", 1, 51100),
        ("tlc5921", 80, 649),  # 634 is nearer, but under the table's 640
    ],
)
def test_the_e96_value_is_the_nearest_that_the_chip_allows(chip, ma, ohms):
    assert design(chip, current_ma=ma).e96_ohms == ohms


def test_power_is_the_tlc5941s_equation_7():
    circuit = {"resistor_ohms": 640, "vcc_v": 5, "led_supply_v": 5, "led_drop_v": 3}
    assert design(**circuit).power_mw == pytest.approx(5 * 60 + 2 * 61.03125 * 16)
    dimmed = design(**circuit, dot_correction=21, duty=0.5)
    assert dimmed.power_mw == pytest.approx(5 * 60 + 2 * 61.03125 * 16 * 21 / 63 * 0.5)


@pytest.mark.parametrize(
    ("chip", "ohms", "ma"),
    [
        ("tlc5941", 5000, 25),
        ("tlc5941", 1300, 25),
        ("tlc5941", 500, 79.3),  # 60 + 35 * (1/500 - 1/640) / (1/640 - 1/1300)
        ("tlc5949", 2200, 9),
        ("tlc5949", 1650, 10.67),
        ("tlc5921", 640, 50),
    ],
)
def test_supply_current_follows_the_datasheets_maxima(chip, ohms, ma):
    assert design(chip, resistor_ohms=ohms).icc_ma == pytest.approx(ma, abs=0.05)


@pytest.mark.parametrize("chip", ["tlc5941", "tlc5940"])
@pytest.mark.parametrize(
    ("package", "cool", "at_70", "at_85"),
    [
        ("pwp", 3958, 2533, 2058),
        ("pwp-unsoldered", 2026, 1296, 1053),
        ("RHB", 3482, 2228, 1811),
        ("nt", 2456, 1572, 1277),
    ],
)
def test_dissipation_ratings(chip, package, cool, at_70, at_85):
    ratings = [design(chip, package=package, ambient_c=c).rating_mw for c in (-40, 25, 70, 85)]
    assert ratings == pytest.approx([cool, cool, at_70, at_85], abs=1)


@pytest.mark.parametrize(
    ("chip", "package", "ambient_c", "mw"),
    [
        ("tlc5941", None, 25, 2026),
        ("tlc5941-q1", "pwp", 105, 20 / 0.0367),
        ("tlc5949", None, 85, 40 / 0.0804),
        ("tlc5949", "pwp", 25, 100 / 0.0399),
        ("tlc5921", "dap", 85, 3900 - 60 * 31.4),
    ],
)
def test_other_ratings_and_the_lowest_as_default(chip, package, ambient_c, mw):
    assert design(chip, package=package, ambient_c=ambient_c).rating_mw == pytest.approx(mw)


def test_the_rating_bounds_the_output_voltage():
    # (100 C / 80.4 C/W - 3.3 V * 9 mA) / (16 * 20 mA)
    assert design("tlc5949").max_output_v == pytest.approx(3.794, abs=0.001)
    assert design("tlc5949", led_supply_v=5.7, led_drop_v=2).within_rating
    assert not design("tlc5949", led_supply_v=5.8, led_drop_v=2).within_rating
    assert design(duty=0).max_output_v == 17


def test_the_thermal_flag_bounds_it_where_the_rating_would_reach_that():
    # (125 C * 61 / 69 * 19.65 mW/C - 3.3 V * 25 mA) / (16 * 20 mA)
    assert design(package="nt").max_output_v == pytest.approx(6.528, abs=0.001)
    assert design(package="nt", led_supply_v=8.5, led_drop_v=2).within_rating
    assert not design(package="nt", led_supply_v=8.6, led_drop_v=2).within_rating


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("ambient_c", [-20, 25, 85])
def test_nothing_passes_that_13_percent_more_current_would_take_to_150_c(chip, ambient_c):
    part = CHIPS[chip]
    ma = min(40, part.electrical.max_ma[0][1])
    for package in part.electrical.packages:
        circuit = {"package": package.name, "ambient_c": ambient_c, "current_ma": ma}
        volts = design(chip, **circuit).max_output_v or 0
        rise_c = part.output_count * ma * volts / package.derating_mw_per_c
        assert ambient_c + 1.13 * rise_c < 150


def test_no_voltage_will_do_when_the_air_is_as_hot_as_the_junction_may_be():
    hot = design("tlc5941-q1", ambient_c=125)
    assert (hot.within_rating, hot.max_output_v) == (False, None)


@pytest.mark.parametrize(
    ("chip", "package", "supply_v", "junction"),
    [
        ("tlc5941", "nt", 8.25, "131 C"),  # 25 C + (82.5 + 6.25 * 320) mW / 19.65 mW/C
        ("tlc5940", "nt", 8.25, "131 C"),
        ("tlc5921", "dap", 12, "130 C"),  # 25 C + (100 + 10 * 320) mW / 31.4 mW/C
    ],
)
def test_a_junction_over_125_c_is_warned_of_though_it_passes(chip, package, supply_v, junction):
    warm = design(chip, package=package, led_supply_v=supply_v, led_drop_v=2)
    (warning,) = warm.warnings
    assert warm.within_rating
    assert f"{junction}, over the 125 C" in warning


def test_an_output_voltage_that_looks_like_a_short_is_warned_of():
    assert design("tlc5949", led_supply_v=5, led_drop_v=3.1).warnings == []
    (warning,) = design("tlc5949", led_supply_v=5, led_drop_v=2).warnings
    assert "under 1.98 V" in warning  # 0.60 * 3.3 V


def test_just_enough_headroom_is_enough():
    assert design("tlc5921", current_ma=40, led_supply_v=3.3, led_drop_v=2.7).output_v == 0.6


def test_chains_add_to_the_supplies_and_rows_do_not():
    matrix = Design(Config(chips=3, chains=2, rows=8), current_ma=20)
    assert (matrix.led_supply_ma, matrix.vcc_supply_ma) == (6 * 16 * 20, 6 * 25)
    assert matrix.led_mean_ma == 20 / 8


@pytest.mark.parametrize(
    ("chip", "vcc_v", "inputs", "sout"),
    [
        ("tlc5941", None, False, False),
        ("tlc5941", 4, False, True),
        ("tlc5941", 5, True, True),
        ("tlc5949", 3.6, False, False),
        ("tlc5921", 4.5, True, True),
    ],
)
def test_level_shifters(chip, vcc_v, inputs, sout):
    levels = design(chip, vcc_v=vcc_v)
    assert (levels.shift_inputs, levels.shift_sout) == (inputs, sout)


@pytest.mark.parametrize("chip", CHIPS)
def test_the_defaults_suit_every_chip(chip):
    assert design(chip).within_rating


@pytest.mark.parametrize(("level", "ns"), [(1, -56.67), (3, 10), (4095, 136_410)])
def test_on_time_is_the_tlc5941s_equation_10_at_its_worst(level, ns):
    assert on_time_ns(ClockPlan(Config(gsclk_hz=30e6), 60e6), level) == pytest.approx(ns, abs=0.01)


@pytest.mark.parametrize("chip", ["tlc5941", "tlc5949"])
def test_rates_are_the_tlc5941s_equation_11(chip):
    plan = ClockPlan(Config(chip=chip, chips=40, gsclk_hz=4096 * 100), 40.96e6)
    assert (pwm_hz(plan), full_rate_sclk_hz(plan)) == pytest.approx((100, 193 * 100 * 40))


@pytest.mark.parametrize(
    ("chip", "circuit", "message"),
    [
        ("tlc5941", {"current_ma": 81}, "5 to 80 mA for a tlc5941 at a VCC of 3.3 V, not 81 mA"),
        ("tlc5941", {"current_ma": 0}, "not 0 mA"),
        ("tlc5941", {"current_ma": nan}, "not nan mA"),
        ("tlc5941-q1", {"current_ma": 61, "vcc_v": 5}, "5 to 60 mA"),
        ("tlc5940", {"current_ma": 61, "vcc_v": 3.59}, "5 to 60 mA"),
        ("tlc5940", {"current_ma": 121, "vcc_v": 5}, "5 to 120 mA"),
        ("tlc5921", {"current_ma": -1}, "1 to 80 mA"),
        ("tlc5949", {"resistor_ohms": 1100}, "1130 to 25400 Ohm"),
        ("tlc5921", {"resistor_ohms": 619}, "640 to 52000 Ohm"),
        ("tlc5949", {"resistor_ohms": 0}, "not 0 Ohm"),
        ("tlc5941", {"current_ma": 20, "resistor_ohms": 2000}, "not both 20 mA and 2000 Ohm"),
        ("tlc5949", {"vcc_v": 5}, "VCC must be 3 to 3.6 V for a tlc5949, not 5 V"),
        ("tlc5921", {"vcc_v": 3.3}, "4.5 to 5.5 V"),
        ("tlc5921", {"ambient_c": -21}, "-20 to 85 C for a tlc5921, not -21 C"),
        ("tlc5941", {"ambient_c": inf}, "not inf C"),
        ("tlc5941-q1", {"package": "nt"}, "one of pwp for a tlc5941-q1, not 'nt'"),
        ("tlc5949", {"led_supply_v": 12, "led_drop_v": 9}, "0 to 10 V for a tlc5949, not 12 V"),
        ("tlc5941", {"led_supply_v": 5, "led_drop_v": nan}, "not nan V"),
        ("tlc5941", {"led_supply_v": 5, "led_drop_v": -2}, "not -2 V"),
        ("tlc5941", {"led_supply_v": 5}, "both the LED supply and the LED drop"),
        (
            "tlc5921",
            {"current_ma": 80, "led_supply_v": 4, "led_drop_v": 3.1},
            "at least 1 V to sink 80 mA, not the 0.9 V",
        ),
        ("tlc5949", {"brightness": 128}, "0 to 127 for a tlc5949, not 128"),
        ("tlc5949", {"brightness": -1}, "not -1"),
        ("tlc5941", {"brightness": 0}, "a tlc5941 has no global brightness"),
        ("tlc5941", {"dot_correction": 64}, "0 to 63 for a tlc5941, not 64"),
        ("tlc5949", {"dot_correction": 1}, "a tlc5949 has no dot correction"),
        ("tlc5941", {"duty": 1.5}, "0 to 100%, not 150%"),
    ],
)
def test_a_value_outside_the_datasheet_is_refused(chip, circuit, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        design(chip, **circuit)


@pytest.mark.parametrize(
    ("quantity", "texts", "value"),
    [
        (MILLIAMPS, ["20", "20mA", " 20 ma", "0.02A", "2e-2A"], 20),
        (OHMS, ["1960", "1.96k", "1k96", "1K96", "1960R", "1.96 kOhm", "1.96 kΩ"], 1960),
        (VOLTS, ["3.3", "3.3V", "3V3", "3300mV"], 3.3),
        (CELSIUS, ["-20", "-20C", "-20 °C"], -20),
        (SHARE, ["0.5", ".5", "50%"], 0.5),
    ],
)
def test_quantities_are_read_as_people_write_them(quantity, texts, value):
    assert {quantity.parse(text) for text in texts} == {value}


@pytest.mark.parametrize("text", ["", "k", "nan", "inf", "2V", "1,5k", "1k9k", "1.5k5", "1k9.6"])
def test_other_text_is_not_a_resistance(text):
    with pytest.raises(ValueError, match="is not a resistance; write it like 2k"):
        OHMS.parse(text)
