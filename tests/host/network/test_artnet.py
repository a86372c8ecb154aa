import pytest

from tlc59xx.host.network.artnet import ArtNet
from tlc59xx.host.network.receiver import Patch

from ..stand_ins import ART_POLL, ART_SYNC, artnet, feed


def receiver(values=1, **patch):
    return ArtNet(Patch(values=values, **patch))


def test_universe_is_little_endian_and_length_big_endian():
    packet = b"Art-Net\0\x00\x50\x00\x0e\x00\x00\x02\x01\x01\x00" + bytes(range(256))
    assert feed(receiver(256, universe=0x102), packet) == list(range(256))


@pytest.mark.parametrize(
    ("first", "second", "taken"),
    [(5, 6, True), (255, 1, True), (5, 4, False), (1, 255, False), (5, 0, True), (5, 5, True)],
)
def test_late_packet_is_dropped_unless_the_sender_does_not_count(first, second, taken):
    assert feed(receiver(), artnet(0, [1, 0], first), artnet(0, [2, 0], second)) == [1 + taken]


def test_sender_that_starts_again_is_heard():
    r = receiver()
    feed(r, artnet(0, [1, 0], 9))
    assert feed(r, artnet(0, [2, 0], 1), at=2) == [2]


def test_after_a_sync_data_waits_for_the_same_senders_next_for_four_seconds():
    r = receiver()
    assert feed(r, artnet(0, [1, 0]), ART_SYNC, artnet(0, [2, 0])) == [1]
    assert feed(r, ART_SYNC, sender="another") == [1]
    assert feed(r, ART_SYNC, artnet(0, [3, 0]), at=1) == [2]
    assert feed(r, at=4.9) == [2]
    assert feed(r, at=5.1) == [3]


def test_two_senders_are_merged_for_ten_seconds_and_a_third_is_ignored():
    r = receiver()
    feed(r, artnet(0, [5, 0]), sender="a")
    assert feed(r, artnet(0, [1, 0]), sender="b", at=9) == [5]
    assert feed(r, artnet(0, [9, 0]), sender="c", at=9) == [5]
    assert feed(r, at=10) == [1]


def test_sync_is_ignored_while_two_senders_are_merged():
    r = receiver()
    assert feed(r, ART_SYNC, artnet(0, [5, 0]), sender="a") == [0]
    feed(r, artnet(0, [1, 0]), sender="b", at=1)
    assert r.frame.tolist() == [5]
    assert feed(r, ART_SYNC, artnet(0, [7, 0]), sender="a", at=2) == [7]


def test_restarted_program_is_merged_with_its_past_only_for_a_moment():
    r = receiver()
    feed(r, artnet(0, [9, 0], 5), sender="a:1")
    feed(r, artnet(0, [2, 0], 1), sender="a:2", at=1)
    assert feed(r, at=3.5) == [2]


def test_program_that_opens_a_socket_for_each_packet_is_not_merged_with_itself():
    r = receiver()
    shown = [feed(r, artnet(0, [20 - n, 0]), sender=f"a:{n}")[0] for n in range(20)]
    assert shown[2:] == list(range(18, 0, -1))


def test_program_whose_counter_runs_through_all_its_universes_stays_one():
    for step in range(1, 200):
        r = receiver()
        for n in range(20):
            assert feed(r, artnet(0, [20 - n, 0], n * step % 255 + 1)) == [20 - n]


def test_program_whose_packets_are_swapped_stays_one():
    r = receiver()
    feed(r, *(artnet(0, [20 - n, 0], n) for n in (1, 3, 2, 4, 6, 5, 8, 7, 9, 10, 11)))
    assert r.frame.tolist() == [9]


def test_second_program_on_the_same_port_is_forgotten_when_it_stops():
    r = receiver(2)
    for n in range(1, 9):
        feed(r, artnet(0, [5, 0], n), artnet(0, [0, 7], n + 50))
    assert r.frame.tolist() == [5, 7]
    for n in range(9, 300):
        feed(r, artnet(0, [n % 2, 0], n % 255 + 1), at=n / 10)
        assert n < 102 or r.frame.tolist() == [n % 2, 0]


def test_poll_reply_lists_every_universe_as_an_output():
    replies = receiver(7 * 512, universe=0x1FE).answer(ART_POLL, lambda: "127.0.0.1")
    listed = []
    for index, reply in enumerate(replies, 1):
        assert len(reply) == 239
        assert reply[:16] == b"Art-Net\0\x00\x21\x7f\x00\x00\x01\x36\x19"
        assert reply[26:34] == b"tlc59xx\0"
        assert reply[172:178] == b"\0\1\x80\0\0\0"
        assert reply[207:212] == bytes([127, 0, 0, 1, index])
        listed.append(reply[18] << 8 | reply[19] << 4 | reply[190] & 0x0F)
    assert listed == list(range(0x1FE, 0x205))


def test_poll_reply_is_not_answered():
    r = receiver()
    (reply,) = r.answer(ART_POLL, lambda: "127.0.0.1")
    assert r.answer(reply, lambda: "127.0.0.1") == []
