"""Garbage and well-formed nonsense, for the board's parser and for the host's.

``TLC59XX_FUZZ`` multiplies the number of seeds.
"""

import itertools
import os
import random
from contextlib import suppress

import pytest

from tlc59xx.host import LinkError, connect
from tlc59xx.sim import VirtualBoard

from ..rig import matrix, needs_compiler, picture, show
from .wires import (
    COMMIT,
    DAMAGED,
    FASTEST,
    HEALTH,
    HELLO,
    OK,
    OUT_OF_ORDER,
    PING,
    PROBE,
    READ,
    REFUSED,
    RENEW,
    STATUS,
    WRITE,
    Scripted,
    damage,
    description,
    packed,
    request,
    unwrap,
    watch,
    wrap,
)

EFFORT = int(os.environ.get("TLC59XX_FUZZ", "1"))


def garbage(chance):
    """Rich in the bytes that framing gives a meaning to."""
    alphabet = chance.choice([range(256), b"\x7e\x7d\x5e\x5d\x00\xff", b"\x7d\x00\x02\x03"])
    return bytes(chance.choices(alphabet, k=chance.choice([1, 2, 3, 5, 9, 30, 100])))


@needs_compiler
@pytest.mark.parametrize("seed", range(2 * EFFORT))
def test_garbage_changes_no_light_and_the_board_still_answers(seed):
    chance, board = random.Random(seed), VirtualBoard(FASTEST)
    port = board.port()
    leds = connect(port, timeout=0.01)
    before, seen = show(leds, board, picture(48)), watch(board)
    for _ in range(200):
        # It is their turn, so each would light LEDs or set a timeout if it got through.
        op = chance.choice([WRITE, COMMIT, RENEW])
        body = request(op, 2, 0, 1, packed([4095] * 8))[1:-1]
        harmed = damage(body, chance, 0.1)[0]
        if body.replace(b"\x7d", b"") in harmed.replace(b"\x7d", b""):
            continue  # still sound
        cut = body[: chance.randrange(len(body) - 1)]
        port.write(b"\x7e" + chance.choice([garbage(chance), cut, harmed]))
    port.write(chance.randbytes(2100).replace(b"\x7e", b""))  # more than the buffer holds
    board.run(0.007)
    for port.baudrate in (115_200, 3_000_000, 20_000_000, 12_000_000):
        port.write(garbage(chance)[:9])
        board.run(0.001)

    assert {reply[2:] for reply in unwrap(port.read(100_000))} == {bytes([DAMAGED, 2])}
    assert seen == [before]
    port.write(request(COMMIT, 2))
    assert board.light().levels.tolist() == before  # so the draft is untouched too
    assert show(connect(port, timeout=0.01), board, picture(48, 1)) == picture(48, 1).tolist()
    board.checker.check()


class Reference:
    """What docs/protocol.md says that a greeted board does with each request."""

    def __init__(self, config):
        self.config, self.expected = config, 0
        self.draft = [0] * config.channels
        self.frames = [self.draft[:]]

    def result(self, op, sequence, plane, argument, payload):
        config, ordered = self.config, op in (WRITE, COMMIT, RENEW)
        if op == HELLO:
            self.expected = 0
            return OK
        if ordered and sequence != self.expected:
            return OUT_OF_ORDER
        row, chain = divmod(argument, 256)
        if (
            op > RENEW
            or plane > 1
            or (op in (WRITE, READ) and argument >= config.channels)
            or (op == READ and argument % 16)
            or (op in (STATUS, PROBE) and (row >= config.rows or chain >= config.chains))
            or (op == WRITE and not self.write(plane, argument, payload.hex()))
        ):
            return REFUSED
        if (op, plane) == (COMMIT, 0) and self.draft != self.frames[-1]:
            self.frames.append(self.draft[:])
        self.expected = (self.expected + ordered) % 256
        return OK

    def write(self, plane, first, digits):
        width = 3 + self.config.dither
        for channel, at in enumerate(range(0, len(digits) - width + 1, width), first):
            if channel >= self.config.channels:
                return False
            if plane == 0:
                self.draft[channel] = int(digits[at : at + width], 16)
        return len(digits) % width < 2


def nonsense(chance, reference):
    """A request of which each field is as likely to be right as to be nearly so."""
    channels = reference.config.channels
    ops = [HELLO, PING, READ, STATUS, HEALTH, RENEW, 9, 16 + COMMIT, chance.randrange(9, 256)]
    op = chance.choice([*ops, *[WRITE] * 6, *[COMMIT] * 2])
    sequence = (reference.expected + chance.choice([0] * 9 + [1, -1, 128])) % 256
    plane = chance.choice([0] * 9 + [1, 2, 128])
    near = [0, 1, 16, 256, channels - 16, channels - 1, channels, 0x8000, 0xFFFF]
    argument = chance.choice([*near, *(chance.randrange(channels) for _ in range(6))])
    if op in (COMMIT, RENEW):
        argument = chance.choice([0, 0x8000, 0xFFFF])  # no link timeout that could run out
    return op, sequence, plane, argument, chance.randbytes(chance.choice([0, 1, 2, 3, 4, 5, 6, 48]))


@needs_compiler
@pytest.mark.parametrize("seed", range(EFFORT))
@pytest.mark.parametrize("config", [FASTEST, matrix("tlc5921")])
def test_the_board_does_with_nonsense_just_what_the_protocol_says(config, seed):
    chance, reference, board = random.Random(seed), Reference(config), VirtualBoard(config)
    board.light()
    port, seen = board.port(), watch(board)
    port.timeout = 0.02
    for burst in range(12):
        wanted = []
        for number in range(30):
            fields = nonsense(chance, reference) if burst or number else (HELLO, 0, 0, 0, b"")
            port.write(request(*fields))
            wanted.append((*fields[:2], reference.result(*fields), reference.expected))
        wire = b""
        while wire.count(0x7E) < 2 * len(wanted):
            wire += (more := port.read(4096))
            assert more, "the board hangs"
        assert [tuple(reply[:4]) for reply in unwrap(wire)] == wanted

    board.light()
    board.checker.check()
    assert len(reference.frames) > 5
    if not config.dither:  # dithering, and a search for open LEDs, give light of their own
        # At this GSCLK, a cycle whose status was asked for has a pause of half a level.
        whole = [[int(level) for level in frame] for frame in seen]
        assert [frame for frame, _ in itertools.groupby(whole)] == reference.frames
    assert (connect(port)[:] * 16**config.dither).tolist() == reference.frames[-1]


def babbler(chance):
    """Answers much as a board would, but with random data, and now and then with anything."""
    chip, chips, chains, rows = chance.choice([1, 4, 5]), *chance.choices([1, 2], k=3)
    shape = {"chip": chip, "chips": chips, "chains": chains, "rows": rows}
    greeting = description(**shape, fraction_bits=chance.choice([0, 4]))
    if chance.random() < 0.3:
        name = chance.choice([*shape, "fraction_bits", "clock_hz", "sclk", "frame", "buffer"])
        greeting = description(**{**shape, name: chance.choice([0, 3, 255])})
    wildness, expected = chance.choice([0, 0.003, 0.03, 0.5]), 0

    def answer(packet):
        nonlocal expected
        op, sequence = packet[:2]
        ordered = op in (WRITE, COMMIT, RENEW)
        result = OUT_OF_ORDER if ordered and sequence != expected else OK
        expected = 0 if op == HELLO else (expected + (ordered and result == OK)) % 256
        size = {READ: 32, STATUS: 24 * chips + 1, PROBE: 256, HEALTH: 3}.get(op, 0)
        data = chance.randbytes(size)
        if op == READ:
            data = bytes(byte & (0x0F, 0xFF)[at % 2] for at, byte in enumerate(data))
        reply = bytearray([op, sequence, result, expected]) + (greeting if op == HELLO else data)
        if chance.random() >= wildness:
            return wrap(bytes(reply))
        changed = reply[:]
        changed[chance.randrange(4)] = chance.choice([0, 1, 2, 5, chance.randrange(256)])
        cut = reply[: chance.randrange(len(reply))]
        sound = [
            changed,
            cut,
            reply + garbage(chance),
            reply[:4] + garbage(chance),
            garbage(chance),
        ]
        wire = wrap(bytes(reply))
        broken = [b"", 2 * wire, garbage(chance), damage(wire, chance, 0.1)[0]]
        return chance.choice([*(wrap(bytes(packet)) for packet in sound), *broken])

    return answer


def test_whatever_a_board_says_the_host_ends_with_a_result_or_a_link_error():
    finished = failed = 0
    for seed in range(150 * EFFORT):
        try:
            leds = connect(Scripted(babbler(random.Random(seed))), timeout=0.1)
        except LinkError:
            continue
        for call in (leds.show, leds.status, leds.settings, leds.doctor, leds.show):
            failed += 1
            with suppress(LinkError):
                call()
                finished, failed = finished + 1, failed - 1
    assert finished > 300 * EFFORT
    assert failed > 15 * EFFORT


@pytest.mark.parametrize(
    "noise",
    [bytes(4096), b"\x7e" * 4096, b"\x7d" * 4096, wrap(bytes([READ, 0, OK, 0])) * 50],
    ids=["no flag", "flags", "escapes", "replies"],
)
def test_a_port_that_never_stops_talking_does_not_hold_the_host(noise):
    port = Scripted(lambda _: b"")
    port.read = lambda _: Scripted.read(port, 0) + noise
    with pytest.raises(LinkError, match="no valid answer"):
        connect(port, timeout=0.1)
    assert port.seconds < 0.2
