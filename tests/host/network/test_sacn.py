"""sACN, and with it the rules that it shares with Art-Net."""

import pytest

from tlc59xx.host.network.receiver import Patch
from tlc59xx.host.network.sacn import SACN

from ..stand_ins import feed, sacn, sacn_sync


def receiver(values=2, **patch):
    return SACN(Patch(values=values, **patch))


def straddling(**patch):
    """One value in universe 1, and one in universe 2."""
    return receiver(start_channel=512, **patch)


def first(value, *more, **fields):
    return sacn(1, bytes(511) + bytes([value]), *more, **fields)


@pytest.mark.parametrize("size", [450, 510, 512])
def test_universes_follow_one_another_at_their_size(size):
    packets = [sacn(universe, [universe] * 512) for universe in (6, 7, 8, 9, 10)]
    frame = feed(receiver(1100, universe=7, universe_size=size), *packets)
    assert frame == [7] * size + [8] * size + [9] * (1100 - 2 * size)


@pytest.mark.parametrize(("dtype", "values"), [(">u2", [0x1234, 0xFF]), ("<u2", [0x3412, 0xFF00])])
def test_sixteen_bits_are_pairs_in_either_order(dtype, values):
    assert feed(receiver(dtype=dtype), sacn(1, [0x12, 0x34, 0, 0xFF])) == values


def test_channels_beyond_a_short_packet_are_zero():
    assert feed(receiver(), sacn(1, [5, 6]), sacn(1, [7], 1)) == [7, 0]


def test_frame_waits_for_its_last_universe_but_only_a_moment():
    r = straddling()
    r.receive(first(1), "", 0)
    r.tick(0.001)
    assert r.frames == 0
    r.receive(sacn(2, [2]), "", 0.002)
    assert (r.frames, r.frame.tolist()) == (1, [1, 2])
    assert feed(r, first(3, 1), at=1) == [3, 2]


@pytest.mark.parametrize(
    ("step", "taken"), [(1, True), (100, True), (0, False), (-1, False), (-19, False), (-20, True)]
)
@pytest.mark.parametrize("start", [5, 255])
def test_sequence_step_of_minus_19_to_0_is_dropped(start, step, taken):
    assert feed(receiver(1), sacn(1, [1], start), sacn(1, [2], start + step)) == [1 + taken]


@pytest.mark.parametrize(
    ("packet", "note"),
    [
        (sacn(1, [9], 1, options=0x80), "preview data"),
        (sacn(1, [9], 1, code=0xDD), "a start code other than 0"),
        (sacn(2, [9], 1), "universe 2"),
        (sacn(1, [9, 9], 1)[:-1], "a packet that is not valid sACN"),
        (sacn(1, [9] * 513, 1), "a packet that is not valid sACN"),
    ],
    ids=range(5),
)
def test_packet_is_ignored_with_a_reason(packet, note):
    r = receiver(1)
    assert feed(r, sacn(1, [1]), packet) == [1]
    assert r.notes == [note]


def test_highest_priority_wins_until_it_has_been_silent_for_2_5_seconds():
    r = receiver(1)
    assert feed(r, sacn(1, [1], cid=2, priority=101), sacn(1, [9])) == [1]
    assert feed(r, sacn(1, [9], 1), at=2.4) == [1]
    assert feed(r, at=2.6) == [9]


def test_terminated_source_gives_way_at_once_and_its_data_is_not_shown():
    r = receiver(1)
    feed(r, sacn(1, [1], cid=2, priority=101), sacn(1, [9]))
    assert feed(r, sacn(1, [77], 1, cid=2, priority=101, options=0x40)) == [9]


def test_equal_priorities_give_the_highest_of_each_value():
    assert feed(receiver(), sacn(1, [1, 8]), sacn(1, [5, 2], cid=2)) == [5, 8]


@pytest.mark.parametrize("before", [[], [0]])
def test_sixteen_bit_values_are_merged_whole(before):
    r = receiver(1, dtype=">u2", start_channel=1 + len(before))
    assert feed(r, sacn(1, [*before, 1, 0xFF]), sacn(1, [*before, 2, 0], cid=2)) == [0x200]


def test_ninth_source_gets_in_only_with_a_higher_priority():
    r = receiver(1)
    assert feed(r, *(sacn(1, [cid], cid=cid) for cid in range(1, 10))) == [8]
    assert feed(r, sacn(1, [3], cid=10, priority=101)) == [3]


def test_sync_packet_releases_all_universes_together():
    r = straddling()
    assert feed(r, sacn_sync(7), first(1, sync=7), sacn(2, [2], sync=7), sacn_sync(8)) == [0, 0]
    assert feed(r, sacn_sync(7), at=1) == [1, 2]
    assert r.frames == 1


def test_data_does_not_wait_for_sync_packets_that_never_came():
    assert feed(receiver(1), sacn(1, [1], sync=7), sacn(1, [2], 1, sync=7)) == [2]


def after_sync_has_stopped(options):
    r = receiver(1)
    feed(r, sacn(1, [1], sync=7, options=options), sacn_sync(7))
    for second in range(1, 5):
        feed(r, sacn(1, [2], second, sync=7, options=options), at=second)
    return r


def test_with_force_sync_data_goes_on_when_sync_packets_stop():
    r = after_sync_has_stopped(0x20)
    assert (r.frame.tolist(), r.warnings) == ([2], [])


@pytest.mark.parametrize("release", [sacn_sync(7), sacn(1, [2], 9)], ids=["sync", "sync off"])
def test_without_force_sync_the_picture_is_held_and_that_is_said(release):
    r = after_sync_has_stopped(0)
    assert r.frame.tolist() == [1]
    assert "the sync packets on universe 7 have stopped" in r.warnings[0]
    assert feed(r, release, at=5) == [2]


def test_sender_that_leaves_its_sequence_at_0_is_shown():
    assert feed(receiver(1), sacn(1, [1]), sacn(1, [2]), sacn(1, [3])) == [3]


def test_sixteen_bit_values_are_merged_whole_in_universes_of_an_odd_size():
    r = receiver(3, dtype=">u2", universe_size=3)
    packets = sacn(1, [0, 0, 7]), sacn(2, [8, 1, 0xFF]), sacn(2, [8, 2, 0], cid=2)
    assert feed(r, *packets) == [0, 0x708, 0x200]


@pytest.mark.parametrize(
    ("size", "universes"),
    [
        (510, [[1] * 510 + [0, 0], [1] * 90]),  # padded
        (45, [[1] * 45 + [0], [1] * 45]),  # to an even length, as Art-Net asks
        (512, [[1] * 512, [1] * 2]),
        (512, [[1] * 24]),  # a desk with few channels in use
        (510, [[1] * 510, [1] * 512]),  # nothing of ours follows
    ],
)
def test_universes_that_shift_nothing_get_no_warning(size, universes):
    r = receiver(2 * size, universe_size=size)
    for frame in range(60):
        feed(r, *(sacn(n, data, frame) for n, data in enumerate(universes, 1)))
    assert r.warnings == []


@pytest.mark.parametrize("size", [0, 513])
def test_universe_size_is_1_to_512(size):
    with pytest.raises(ValueError, match=f"universe size must be 1 to 512, not {size}"):
        receiver(universe_size=size)


def test_each_universe_goes_dark_after_its_own_silence():
    r = straddling(dark_after=10)
    feed(r, first(1), sacn(2, [2]))
    assert feed(r, sacn(2, [2], 1), at=9) == [1, 2]
    assert feed(r, at=10) == [0, 2]
    assert feed(r, at=19) == [0, 0]


def test_multicast_groups_are_the_universes_and_the_sync_address():
    r = straddling(universe=255)
    feed(r, sacn(255, [1], sync=63999))
    assert r.groups == ["239.255.0.255", "239.255.1.0", "239.255.249.255"]


@pytest.mark.parametrize("universe", [0, 63999])
def test_universes_must_all_exist(universe):
    with pytest.raises(ValueError, match=f"universe must be 1 to 63998, not {universe}"):
        straddling(universe=universe)
