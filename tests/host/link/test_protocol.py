"""The board's end of the link, spoken to in the bytes of docs/protocol.md."""

import struct

import pytest

from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ...rig import matrix, needs_compiler
from ..wires import (
    COMMIT,
    DAMAGED,
    HEALTH,
    HELLO,
    NO_HELLO,
    OK,
    OUT_OF_ORDER,
    PING,
    PROBE,
    READ,
    REFUSED,
    RENEW,
    STATUS,
    WRITE,
    packed,
    request,
    unwrap,
    wrap,
)

pytestmark = needs_compiler

XERR, INTACT, GUARD = 1, 2, 4
GRID = matrix("tlc5941")


class Wire:
    def __init__(self, config=None, greet=True):
        self.board = VirtualBoard(config or Config(chips=3))
        self.port = self.board.port()
        if greet:
            self.ask(HELLO)

    def exchange(self, data, replies=1):
        self.port.write(data)
        self.port.timeout, wire = 0.02, b""
        while wire.count(0x7E) < 2 * replies:
            wire += (more := self.port.read(4096))
            assert more, "no reply"
        return unwrap(wire)

    def ask(self, op, sequence=0, *rest):
        """Returns the result, the next sequence number and the payload."""
        (reply,) = self.exchange(request(op, sequence, *rest))
        assert reply[:2] == bytes([op, sequence])
        return reply[2], reply[3], reply[4:]

    def levels(self):
        return self.board.light().levels.tolist()


def test_hello_describes_the_build():
    result, expected, payload = Wire(GRID, greet=False).ask(HELLO, 0x7E)
    assert (result, expected, payload[:4]) == (OK, 0, b"TLC\x01")
    *figures, cycle, update, frame, stall, checked, room, features = struct.unpack(
        ">BBBBBIIHHIIIIHHB", payload[4:]
    )
    assert figures == [1, 2, 2, 3, 4, 3_000_000, 30_000_000, 6, 3]
    assert 3 * 4096 * 3 < cycle <= update <= frame < stall < 2 * 3 * 4096 * 3
    assert 15 < checked < 30  # 1.51 us of GSCLK, and a little
    assert (room, features) == (2048, 2)


def test_hello_is_answered_whatever_else_it_holds_and_restarts_the_sequence():
    wire = Wire()
    wire.ask(COMMIT, 0)
    assert wire.ask(HELLO, 9, 200, 0xFFFF, b"from a later host")[:2] == (OK, 0)


def test_nothing_is_done_before_hello():
    wire = Wire(greet=False)
    wire.port.write(request(WRITE, payload=b"\xff\xff\xff"))
    replies = wire.exchange(b"".join(map(request, range(1, 10))), 10)
    assert [reply[2:] for reply in replies] == [bytes([NO_HELLO, 0])] * 10
    wire.ask(HELLO)
    wire.ask(COMMIT)
    assert wire.levels() == [0] * 48


def test_values_are_packed_two_in_three_bytes_and_read_back_in_two_each():
    wire = Wire()
    assert wire.ask(WRITE, 0, 0, 17, bytes.fromhex("123456 7890")) == (OK, 1, b"")
    assert wire.ask(READ, 0, 0, 16) == (OK, 1, bytes(32))
    assert wire.ask(COMMIT, 1) == (OK, 2, b"")
    assert wire.ask(READ, 0, 0, 16) == (OK, 2, bytes.fromhex("0000 0123 0456 0789") + bytes(24))
    assert wire.levels() == [0] * 17 + [0x123, 0x456, 0x789] + [0] * 28


def test_with_dithering_values_are_sixteenths_in_two_bytes():
    wire = Wire(GRID)
    assert wire.ask(WRITE, 0, 0, 190, bytes.fromhex("1230 fff0")) == (OK, 1, b"")
    assert wire.ask(WRITE, 1, 0, 0, bytes.fromhex("0000 00"))[0] == REFUSED
    wire.ask(COMMIT, 1)
    assert wire.ask(READ, 0, 0, 176)[2] == bytes(28) + bytes.fromhex("1230 fff0")
    assert wire.ask(READ, 0, 1, 0)[2] == bytes.fromhex("03f0") * 16
    assert wire.levels() == [0] * 190 + [0x123, 0xFFF]


def test_plane_1_is_dot_correction_and_has_its_own_commit():
    wire = Wire()
    wire.ask(WRITE, 0, 0, 0, packed([5, 5]))
    wire.ask(WRITE, 1, 1, 0, packed([21, 0]))
    wire.ask(COMMIT, 2, 1)
    assert wire.ask(READ, 0, 1, 0)[2][:6] == bytes([0, 21, 0, 0, 0, 63])
    light = wire.board.light()
    assert light.currents[:3].tolist() == [1 / 3, 0, 1]
    assert not light.levels.any()


def test_a_repeated_or_early_request_is_not_carried_out():
    wire = Wire()
    wire.ask(WRITE, 0, 0, 0, packed([1, 2]))
    for sequence in (0, 2):
        for op in (WRITE, COMMIT, RENEW):
            assert wire.ask(op, sequence, 0, 0, b"\xff\xff\xff") == (OUT_OF_ORDER, 1, b"")
    assert not any(wire.levels())
    wire.ask(COMMIT, 1)
    assert wire.levels()[:3] == [1, 2, 0]


def test_a_ping_takes_no_turn_and_tells_whose_turn_it_is():
    wire = Wire()
    wire.ask(RENEW, 0)
    assert [wire.ask(PING, tag) for tag in (1, 0x7D)] == [(OK, 1, b"")] * 2


def test_damaged_requests_are_reported_counted_and_not_carried_out():
    wire = Wire()
    sound = request(WRITE, payload=b"\x11\x11\x11")
    flipped, short = sound[:7] + b"\x91" + sound[8:], sound[:7] + sound[8:]
    for damaged in (flipped, short, sound[:5] + b"\x7e", b"\x7e\x01\x7e"):
        assert wire.exchange(damaged)[0][2:] == bytes([DAMAGED, 0])
    wire.ask(HELLO)
    assert wire.ask(HEALTH) == (OK, 0, bytes([0, 4, 0]))
    wire.ask(COMMIT, 0)
    assert not any(wire.levels())


def test_a_packet_with_half_a_header_is_damaged():
    wire = Wire()
    for length in range(5):
        assert wire.exchange(wrap(bytes([COMMIT, 0, 0, 0])[:length]))[0][2:] == bytes([DAMAGED, 0])


def test_the_longest_request_is_2047_bytes_with_its_crc():
    wire = Wire()
    assert wire.ask(PING, 0, 0, 0, bytes(2047 - 9))[0] == OK
    assert wire.exchange(request(PING, payload=bytes(2048 - 9)))[0][2] == DAMAGED
    assert wire.ask(PING)[0] == OK


def test_a_request_that_makes_no_sense_is_refused_and_takes_no_turn():
    wire = Wire()
    for nonsense in [
        (9, 0),
        (0x43, 0),
        (WRITE, 0, 2, 0, b"\x11\x11\x11"),
        (WRITE, 0, 0, 48, b"\x11\x11\x11"),
        (WRITE, 0, 0, 0x100, b"\x11\x11\x11"),
        (WRITE, 0, 0, 0, b"\x11"),
        (COMMIT, 0, 0x80),
        (READ, 0, 0, 8),
        (READ, 0, 0, 48),
        (STATUS, 0, 0, 0x0001),
        (STATUS, 0, 0, 0x0100),
        (PROBE, 0, 0, 0x0001),
    ]:
        assert wire.ask(*nonsense) == (REFUSED, 0, b""), nonsense
    assert wire.ask(COMMIT, 0) == (OK, 1, b"")
    assert not any(wire.levels())


def test_a_write_does_not_wrap_past_the_last_channel():
    wire = Wire()
    assert wire.ask(WRITE, 0, 0, 47, b"\x11" * 30)[0] == REFUSED
    wire.ask(COMMIT, 0)
    assert not any(wire.levels()[:47])


def test_status_is_one_row_of_one_chain_with_the_farthest_chip_first():
    wire = Wire(GRID)
    channel = 2 * 64 + 32 + 9  # row 2, chain 1, chip 0, OUT9
    wire.board.open_leds = {channel}
    wire.ask(WRITE, 0, 0, channel, b"\x10\x00")
    wire.ask(COMMIT, 1)
    found = {}
    for place in (0x0201, 0x0200, 0x0101):
        report = wire.ask(STATUS, 0, 0, place)[2]
        assert len(report) == 2 * 24 + 1
        found[place] = report[:2] + report[24:26], report[-1]
    assert found == {
        0x0201: (b"\0\0\x02\0", XERR | INTACT),
        0x0200: (bytes(4), XERR | INTACT),
        0x0101: (bytes(4), INTACT),
    }


def test_status_flags_tell_of_the_guard_and_of_a_cut_chain():
    wire = Wire()
    wire.board.overheated = {0}
    wire.board.run(0.004)
    assert wire.ask(STATUS)[2][-1] == XERR | INTACT | GUARD
    wire.board.sout_faults = {0: "high"}
    assert not wire.ask(STATUS)[2][-1] & INTACT


def test_a_tlc5921_reports_a_bit_for_each_output_and_eight_for_none():
    wire = Wire(Config(chip="tlc5921", chips=3))
    wire.board.open_leds = {1, 47}
    assert wire.ask(STATUS)[2] == bytes([0x40, 0, 0, 0, 0, 0x01, 0, XERR | INTACT])


def test_a_probe_returns_prbs15_delayed_by_the_chain():
    bits = [1] * 15
    while len(bits) < 26_000 + 2040:
        bits.append(bits[-15] ^ bits[-14])
    echo = Wire().ask(PROBE)[2]
    assert len(echo) == 256
    assert f"{int.from_bytes(echo[:255]):02040b}" == "".join(map(str, bits[26_000 - 576 : -576]))


@pytest.mark.parametrize("op", [COMMIT, RENEW])
def test_the_link_timeout_darkens_until_levels_are_committed(op):
    wire = Wire()
    wire.ask(WRITE, 0, 0, 0, packed([9, 9]))
    wire.ask(COMMIT, 1)
    wire.ask(op, 2, 0, 4)
    assert (wire.levels()[0], wire.ask(HEALTH)[2][2]) == (9, 0)
    wire.board.run(0.005)
    for request_ in [(RENEW, 3), (COMMIT, 4, 1), (HELLO,)]:
        wire.ask(*request_)
    assert (wire.levels()[0], wire.ask(HEALTH)[2][2]) == (0, 1)
    wire.ask(COMMIT, 0)
    wire.board.run(0.006)
    assert (wire.levels()[0], wire.ask(HEALTH)[2][2]) == (9, 0)
