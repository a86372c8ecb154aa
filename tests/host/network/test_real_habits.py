"""What real senders do, and what users set wrongly, through sockets on 127.0.0.1."""

import socket
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from stupidArtnet import StupidArtnet

from tlc59xx.host.network import listener as module
from tlc59xx.host.network.listener import Listener
from tlc59xx.host.network.receiver import Patch
from tlc59xx.host.network.server import PROTOCOLS

from ..stand_ins import ART_POLL, ART_SYNC, artnet, ddp, opc, sacn, sacn_sync, wait_for

HERE = "127.0.0.1"


class Rig:
    """A listener whose clock moves only in ``wait``, and programs with a port each."""

    def __init__(self, stack, clock, protocol, patch):
        self.receiver = PROTOCOLS[protocol](Patch(**patch))
        self.listener = stack.enter_context(Listener(self.receiver, HERE, 0))
        self.programs = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in "ab"]
        self._clock = clock
        for program in self.programs:
            program.bind((HERE, 0))
            program.settimeout(30)

    def take(self, count):
        expected = self.listener.packets + count
        wait_for(lambda: self.listener.poll(1) or self.listener.packets >= expected)
        return self.receiver.frame.tolist()

    def send(self, *packets, program=0):
        for packet in packets:
            self.programs[program].sendto(packet, (HERE, self.listener.port))
        return self.take(len(packets))

    def wait(self, seconds):
        for _ in range(seconds):
            self._clock.now += 1
            self.listener.poll(0)
        return self.receiver.frame.tolist()


@pytest.fixture
def listen(monkeypatch):
    clock = SimpleNamespace(now=int(time.monotonic()), monotonic=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    with ExitStack() as stack:
        yield lambda protocol, values=2, **patch: Rig(
            stack, clock, protocol, {"values": values, **patch}
        )


@pytest.mark.parametrize("step", [2, 13, 14, 15])
def test_ddp_from_wled_with_other_receivers_loses_no_frame(listen, step):
    rig = listen("ddp", 1)
    for frame in range(32):
        assert rig.send(ddp(0, [frame], sequence=frame * step % 16)) == [frame]


@pytest.mark.parametrize("second", [1, 0], ids=["two ports", "one port"])
@pytest.mark.parametrize("lead", [10, 100])
def test_two_artnet_programs_on_one_computer_are_merged(listen, second, lead):
    rig = listen("artnet")
    for n in range(1, 270):
        first = rig.send(artnet(0, [5, 0], (n + lead) % 255 + 1))
        shown = rig.send(artnet(0, [0, 7], n % 255 + 1), program=second)
        assert n < 5 or first == shown == [5, 7]


def test_two_stupidartnet_senders_are_merged(listen):
    rig = listen("artnet")
    senders = [
        StupidArtnet(HERE, 0, 2, source_address=(HERE, 0), port=rig.listener.port) for _ in "ab"
    ]
    for sender, values in zip(senders, ([5, 0], [0, 7]), strict=True):
        sender.set(bytearray(values))
        sender.show()
    assert rig.take(2) == [5, 7]
    for sender in senders:
        sender.close()


def test_artsync_counts_from_another_port_as_xlights_sends_it(listen):
    rig = listen("artnet")
    rig.send(ART_SYNC, program=1)
    assert rig.send(artnet(0, [1, 2])) == [0, 0]
    assert rig.send(ART_SYNC, program=1) == [1, 2]


@pytest.mark.parametrize(("options", "shown"), [(0, [1]), (0x20, [2])])
def test_force_sync_decides_what_follows_the_last_sync_packet(listen, options, shown):
    rig = listen("sacn", 1)
    rig.send(sacn(1, [1], sync=7, options=options), sacn_sync(7))
    for second in range(1, 5):
        rig.send(sacn(1, [2], second, sync=7, options=options))
        rig.wait(1)
    assert rig.receiver.frame.tolist() == shown


@pytest.mark.parametrize(("ours", "theirs"), [(510, 512), (512, 510), (510, 450), (512, 30)])
@pytest.mark.parametrize(("protocol", "packet"), [("sacn", sacn), ("artnet", artnet)])
def test_other_universe_size_is_named(listen, protocol, packet, ours, theirs):
    rig = listen(protocol, 600, universe=1, universe_size=ours)
    for frame in (1, 2):
        rig.send(packet(1, [9] * theirs, frame), packet(2, [9] * theirs, frame))
    (warning,) = rig.listener.warnings
    assert f"universe 1 has {theirs} channels, not {ours}" in warning
    assert f"give --universe-size {theirs}" in warning


def test_510_channels_padded_to_512_are_named(listen):
    rig = listen("sacn", 600)
    for frame in range(50):
        rig.send(sacn(1, [9] * 510 + [0, 0], frame))
    assert "give --universe-size 510" in rig.listener.warnings[0]


@pytest.mark.parametrize("size", [1, 30, 45, 450])
def test_universes_may_have_any_size(listen, size):
    rig = listen("artnet", 3 * size, universe_size=size)
    shown = rig.send(*(artnet(n, [n + 1] * size) for n in range(3)))
    assert (shown, rig.listener.warnings) == ([1] * size + [2] * size + [3] * size, [])


@pytest.mark.parametrize("first", [0, 14, 16, 254])
def test_ola_and_xlights_each_discover_every_universe(listen, first):
    rig = listen("artnet", 6 * 512, universe=first)
    rig.send(ART_POLL)
    replies = [rig.programs[0].recv(1000) for _ in range(6)]
    by_ola = [r[18] << 8 | byte for r in replies for byte in r[190 : 190 + r[173]]]
    by_xlights = [r[18] << 8 | (r[19] & 15) << 4 | r[190] & 15 for r in replies]
    assert by_ola == by_xlights == list(range(first, first + 6))


# The protocol, what is sent, and the cure. There are 600 values.
MISTAKES = [
    ("sacn", [], "multicast, even to their own computer, so give --listen 0.0.0.0"),
    ("ddp", [], "one on another needs --listen 0.0.0.0"),
    ("sacn", [sacn(8, [1]), sacn(7, [1])], "give --universe 7"),
    ("artnet", [artnet(1, [1] * 512), artnet(2, [1] * 88)], "give --universe 1"),
    ("sacn", [sacn(1, [1] * 512)], "no data has come for universe 2"),
    ("ddp", [ddp(3000, [1]), ddp(4440, [1])], "give --start-channel 3001"),
    ("opc", [opc([1], channel=3)], "give --universe 3"),
    ("sacn", [artnet(0, [1, 1])], "give --protocol artnet"),
    ("ddp", [sacn(1, [1])], "give --protocol sacn"),
    ("artnet", [ART_POLL], "that the sender's output is on"),
]


@pytest.mark.parametrize(("protocol", "packets", "cure"), MISTAKES, ids=[m[2] for m in MISTAKES])
def test_mistake_is_named_with_its_cure_after_a_few_seconds(listen, protocol, packets, cure):
    rig = listen(protocol, 600)
    if packets:
        rig.send(*packets)
    rig.wait(3)
    assert rig.listener.warnings == []
    rig.wait(9)
    (warning,) = rig.listener.warnings
    assert cure in warning


@pytest.mark.parametrize(("protocol", "packet"), [("sacn", sacn(1, [1, 2])), ("opc", opc([1, 2]))])
def test_working_sender_gets_no_advice_until_its_leds_go_dark(listen, protocol, packet):
    rig = listen(protocol, dark_after=10)
    rig.send(packet)
    assert (rig.wait(9), rig.listener.warnings) == ([1, 2], [])
    assert rig.wait(1) == [0, 0]
    assert "give --dark-after never" in rig.listener.warnings[0]
