"""Figures that a datasheet gives twice, in different forms, agree."""

import pytest

from tlc59xx.spec.chips import tlc5947, tlc5955, tlc59711


@pytest.mark.parametrize(
    ("electrical", "ohms"),
    [(tlc5947.ELECTRICAL, (24600, 1640)), (tlc59711.TLC5971_ELECTRICAL, (24800, 827))],
)
def test_tabulated_resistors_give_the_ends_of_the_current_range(electrical, ohms):
    currents = tuple(map(electrical.current_ma, ohms))
    assert currents == pytest.approx(electrical.current_range_ma(3.3), rel=0.001)


def test_tlc5947_packages_derate_to_their_ratings_at_85_degrees():
    ratings = [package.rating_mw(85) for package in tlc5947.ELECTRICAL.packages]
    assert ratings == pytest.approx([2765, 1466, 1811], abs=1)


def test_tlc59711_times_are_its_clock_counts_at_the_extreme_rates():
    slowest, _, fastest = tlc59711.TLC5971_SWITCHING.oscillator_hz
    least, most = tlc59711.LATCH_CLOCKS
    assert (least / fastest, most / slowest) == pytest.approx((666e-9, 2.74e-3), rel=0.005)
    assert 1e9 * tlc59711.RECOVERY_CLOCKS / slowest == pytest.approx(tlc59711.T_RECOVERY_NS, abs=10)
    for part in (tlc59711.TLC59711_SWITCHING, tlc59711.TLC5971_SWITCHING):
        assert [d0 - d1 for d0, d1 in zip(part.t_d0, part.t_d1, strict=True)] == list(part.t_d2)


def test_tlc5955_ranges_meet_the_recommended_currents_at_each_supply():
    assert [tlc5955.MC_MA[code] for _, code in tlc5955.MAX_MC] == [23.9, 31.9]
