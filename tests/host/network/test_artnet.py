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


def test_poll_reply_lists_every_universe_as_an_output():
    replies = receiver(7 * 512, universe=0x1FE).answer(ART_POLL, lambda: "127.0.0.1")
    listed = []
    for index, reply in enumerate(replies, 1):
        assert len(reply) == 239
        assert reply[:16] == b"Art-Net\0\x00\x21\x7f\x00\x00\x01\x36\x19"
        assert reply[26:34] == b"tlc59xx\0"
        ports = reply[173]
        assert reply[174:178] == (b"\x80" * ports).ljust(4, b"\0")
        assert reply[207:212] == bytes([127, 0, 0, 1, index])
        listed += [reply[18] << 8 | reply[19] << 4 | low for low in reply[190 : 190 + ports]]
    assert listed == list(range(0x1FE, 0x205))


def test_poll_reply_is_not_answered():
    r = receiver()
    (reply,) = r.answer(ART_POLL, lambda: "127.0.0.1")
    assert r.answer(reply, lambda: "127.0.0.1") == []
