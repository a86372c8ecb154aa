import errno
import socket
from contextlib import ExitStack
from unittest import mock

import pytest

from tlc59xx.host.network import listener as module
from tlc59xx.host.network.artnet import ArtNet
from tlc59xx.host.network.listener import Listener
from tlc59xx.host.network.opc import OPC
from tlc59xx.host.network.receiver import Patch
from tlc59xx.host.network.sacn import SACN

from ..stand_ins import ART_POLL, opc, wait_for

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


@pytest.fixture
def mocked(monkeypatch):
    """Every socket is this one mock, so nothing touches a network."""
    fake = mock.MagicMock()
    fake.__enter__.return_value = fake
    fake.getsockname.side_effect = lambda: fake.bind.call_args.args[0]
    monkeypatch.setattr(module.socket, "socket", lambda *_: fake)
    monkeypatch.setattr(module.selectors, "DefaultSelector", mock.MagicMock)
    return fake


@pytest.mark.parametrize(("host", "universes"), [("0.0.0.0", range(1, 26)), (HERE, [])])
def test_multicast_groups_are_joined_only_when_listening_everywhere(mocked, host, universes):
    Listener(SACN(Patch(values=25 * 512)), host, 5568, interface=HERE)
    join = socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP
    joined = [call.args[2] for call in mocked.setsockopt.call_args_list if call.args[:2] == join]
    assert joined == [bytes([239, 255, 0, universe, 127, 0, 0, 1]) for universe in universes]


def test_failure_to_join_is_one_warning(mocked):
    def refuse(level, *_):
        if level == socket.IPPROTO_IP:
            raise OSError(errno.ENODEV, "No such device")

    mocked.setsockopt.side_effect = refuse
    listener = Listener(SACN(Patch(values=2000)), "0.0.0.0", 5568)
    assert listener.warnings == ["cannot join a multicast group (No such device); send by unicast"]
