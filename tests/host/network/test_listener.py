import errno
import socket
from contextlib import ExitStack
from types import SimpleNamespace
from unittest import mock

import pytest

from tlc59xx.host.network import listener as module
from tlc59xx.host.network.artnet import ArtNet
from tlc59xx.host.network.ddp import DDP
from tlc59xx.host.network.listener import Listener
from tlc59xx.host.network.opc import OPC
from tlc59xx.host.network.receiver import Patch
from tlc59xx.host.network.sacn import SACN

from ..stand_ins import ART_POLL, ddp, opc, wait_for

HERE = "127.0.0.1"
ONE = Patch(values=1)


def poll_until(listener, condition):
    wait_for(lambda: listener.poll(0.01) or condition())


def test_poll_is_answered_to_where_it_came_from():
    with Listener(ArtNet(ONE), HERE, 0) as listener, socket.socket(type=socket.SOCK_DGRAM) as desk:
        desk.bind((HERE, 0))
        desk.settimeout(30)
        desk.sendto(ART_POLL, (HERE, listener.port))
        poll_until(listener, lambda: listener.packets)
        assert desk.recv(1000)[:14] == b"Art-Net\0\x00\x21\x7f\x00\x00\x01"


def test_seventeenth_client_replaces_a_stalled_one_and_not_the_one_that_sends():
    with Listener(OPC(ONE), HERE, 0) as listener, ExitStack() as stack:
        clients = []
        for _ in range(17):
            clients.append(stack.enter_context(socket.create_connection((HERE, listener.port), 30)))
            if len(clients) == 1:
                clients[0].sendall(opc([1]))
                poll_until(listener, lambda: listener.packets)
            else:
                listener.poll(5)
        assert clients[1].recv(1) == b""
        for value, client in ((2, clients[0]), (3, clients[16])):
            client.sendall(opc([value]))
            poll_until(listener, lambda value=value: listener.receiver.frame[0] == value)


def test_port_that_is_taken_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind((HERE, 0))
        port = other.getsockname()[1]
        with pytest.raises(OSError, match=f"cannot listen on {HERE}:{port}: Address already"):
            Listener(SACN(ONE), HERE, port)


def test_port_that_a_sender_shares_is_used_with_a_warning():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        other.bind((HERE, 0))
        with Listener(SACN(ONE), *other.getsockname()) as listener:
            assert "another program has port" in listener.warnings[0]


@pytest.mark.parametrize("protocol", [SACN, ArtNet, DDP, OPC])
def test_second_server_is_refused_until_the_first_has_ended(protocol):
    with Listener(protocol(ONE), HERE, 0) as first:
        cause = "Address already" if protocol is OPC else "another `tlc59xx serve` has it"
        with pytest.raises(OSError, match=f"cannot listen on {HERE}:{first.port}: {cause}"):
            Listener(protocol(ONE), HERE, first.port)
    with Listener(protocol(ONE), HERE, first.port) as second:
        assert second.warnings == []


class FakeNetwork:
    """Stands in for every socket and for the clock, so nothing touches a network."""

    def __init__(self):
        self.now, self.up = 0, True
        self.bound, self.readers, self.joined = {}, {}, []
        self.unbindable = None

    def socket(self, family, kind):
        fake = mock.MagicMock()
        fake.__enter__.return_value = fake
        fake.__exit__.return_value = False

        def bind(address):
            if address[0] == self.unbindable:
                raise OSError(errno.EADDRNOTAVAIL, "Cannot assign")
            fake.getsockname.return_value = address
            if kind == socket.SOCK_DGRAM:
                self.bound[address[0]] = fake

        def setsockopt(level, option, value):
            if (level, option) == (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP):
                if not self.up:
                    raise OSError(errno.ENODEV, "No such device")
                self.joined.append(value)

        fake.bind, fake.setsockopt = bind, setsockopt
        return fake

    def deliver(self, packet, sender, to):
        udp = self.bound[to]
        udp.recvfrom.side_effect = [(packet, sender), BlockingIOError]
        self.readers[udp](udp)


@pytest.fixture
def network(monkeypatch):
    fake, selector = FakeNetwork(), mock.MagicMock()
    selector.__enter__.return_value = selector
    selector.register = lambda udp, _, reader: fake.readers.update({udp: reader})
    ips = [
        SimpleNamespace(ip=ip, network_prefix=prefix, is_IPv4=True)
        for ip, prefix in ((HERE, 8), ("192.0.2.5", 25), ("198.51.100.5", 24))
    ]
    monkeypatch.setattr(module.socket, "socket", fake.socket)
    monkeypatch.setattr(module.selectors, "DefaultSelector", lambda: selector)
    monkeypatch.setattr(module.ifaddr, "get_adapters", lambda: [SimpleNamespace(ips=ips)])
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: fake.now))
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform="linux"))
    return fake


@pytest.mark.parametrize(("host", "universes"), [("0.0.0.0", range(1, 26)), (HERE, [])])
def test_multicast_groups_are_joined_only_when_listening_everywhere(network, host, universes):
    Listener(SACN(Patch(values=25 * 512)), host, 5568, interface=HERE)
    assert network.joined == [bytes([239, 255, 0, n, 127, 0, 0, 1]) for n in universes]


def test_failure_to_join_is_one_warning_and_is_tried_again(network):
    network.up = False
    listener = Listener(SACN(Patch(values=2000)), "0.0.0.0", 5568)
    for network.now, network.up in ((2, False), (3, True), (4, True), (6, True)):
        listener.poll(0)
        assert [group[3] for group in network.joined] == ([1, 2, 3, 4] if network.now > 3 else [])
    assert "cannot join a multicast group (No such device)" in listener.warnings[0]
    assert listener.warnings[1] == "the multicast groups are joined now"


@pytest.mark.parametrize("to", ["192.0.2.127", "255.255.255.255"])
@pytest.mark.parametrize(
    ("protocol", "query"), [(ArtNet, ART_POLL), (DDP, ddp(0, [], 0x42, display=251))]
)
def test_server_on_one_address_answers_the_broadcasts_of_its_network(network, to, protocol, query):
    Listener(protocol(ONE), "192.0.2.5", protocol.port)
    network.deliver(query, ("198.51.100.9", 1000), to)
    network.deliver(query, ("192.0.2.9", 1000), to)
    (reply,) = network.bound["192.0.2.5"].sendto.call_args_list
    assert reply.args[1] == ("192.0.2.9", 1000)
    assert protocol is DDP or reply.args[0][10:14] == bytes([192, 0, 2, 5])


def test_server_on_loopback_binds_nothing_else(network):
    Listener(ArtNet(ONE), HERE, 6454)
    assert list(network.bound) == [HERE, "127.255.255.255"]


def test_broadcast_address_that_cannot_be_bound_is_named(network):
    network.unbindable = "255.255.255.255"
    (warning,) = Listener(ArtNet(ONE), "192.0.2.5", 6454).warnings
    assert "cannot hear broadcasts to 255.255.255.255" in warning


@pytest.mark.parametrize(
    ("protocol", "host", "port", "cure"),
    [
        (SACN, "192.0.2.5", 5568, "give --listen 0.0.0.0 or have the sender unicast to 192.0.2.5"),
        (SACN, "0.0.0.0", 5568, "--multicast-interface"),
        (DDP, "0.0.0.0", 4048, "no firewall shuts port 4048"),
        (DDP, HERE, 4084, "senders use port 4048"),
    ],
)
def test_silence_is_explained_once_after_four_seconds(network, protocol, host, port, cure):
    listener = Listener(protocol(ONE), host, port)
    for network.now in range(20):
        listener.poll(0)
        assert len(listener.warnings) == (network.now >= 4)
    assert cure in listener.warnings[0]
