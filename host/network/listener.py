"""The sockets of a lighting protocol. IPv4 only, as the protocols' senders are."""

import ipaddress
import selectors
import socket
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Self

from .opc import OPC, messages
from .receiver import Receiver

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
MAX_CLIENTS = 16

_READ_BYTES = 2**16  # more than any datagram
_QUEUE_BYTES = 2**21
#: Then the other sockets, and the receiver's timers, get their turn.
_PACKETS_PER_TURN = 64
#: Linux's default limit.
_GROUPS_PER_SOCKET = 20


@dataclass
class _Client:
    address: str
    #: Whether it has sent a whole message, and when it last did so or else connected.
    active: tuple[bool, float]
    unread: bytearray = field(default_factory=bytearray)


class Listener:
    """Feeds ``receiver`` from UDP, and for OPC from TCP too. Port 0 is any free one.

    On ``EVERYWHERE`` it joins the receiver's multicast groups, on the interface with the address
    ``interface``. ``warnings`` grows when something works only in part.
    """

    def __init__(
        self, receiver: Receiver, host: str, port: int, interface: str = EVERYWHERE
    ) -> None:
        self.receiver = receiver
        self.packets = 0
        self.warnings: list[str] = []
        self._interface = interface
        self._clients: dict[socket.socket, _Client] = {}
        self._joined = 0
        with ExitStack() as self._sockets:
            self._selector = self._sockets.enter_context(selectors.DefaultSelector())
            try:
                self._bind(host, port)
            except (OSError, TypeError) as error:  # TypeError is for a name that has no encoding
                cause = getattr(error, "strerror", None) or error
                raise OSError(f"cannot listen on {host}:{port}: {cause}") from None
            self._join()
            self._sockets = self._sockets.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for connection in list(self._clients):
            self._drop(connection)
        self._sockets.close()

    @property
    def local(self) -> bool:
        """Whether only this computer can reach it."""
        return ipaddress.ip_address(self.host).is_loopback

    def poll(self, seconds: float) -> None:
        """Take what has arrived, or wait up to ``seconds`` for something to."""
        now = time.monotonic()
        frame = self.receiver.frame
        wait = min(seconds, self.receiver.tick(now) - now)
        for key, _ in self._selector.select(wait if frame is self.receiver.frame else 0):
            key.data(key.fileobj)
        self._join()

    def _open(self, kind: int) -> socket.socket:
        return self._sockets.enter_context(socket.socket(socket.AF_INET, kind))

    def _bind(self, host: str, port: int) -> None:
        if isinstance(self.receiver, OPC):
            server = self._open(socket.SOCK_STREAM)
            if sys.platform != "win32":  # where it would allow two servers on one port
                server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            server.bind((host, port))
            server.listen()
            server.setblocking(False)
            self._selector.register(server, selectors.EVENT_READ, self._accept)
            port = server.getsockname()[1]
        # Show software on this computer often binds the protocol's port too, so it is shared.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind((host, port))
                port = probe.getsockname()[1]
            except OSError:
                self.warnings.append(f"another program has port {port} too, and may take packets")
        self._udp = self._member = self._open(socket.SOCK_DGRAM)
        self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):
            self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _QUEUE_BYTES)
        self._udp.bind((host, port))
        self._udp.setblocking(False)
        self._selector.register(self._udp, selectors.EVENT_READ, self._read_datagrams)
        self.host, self.port = self._udp.getsockname()

    def _join(self) -> None:
        # Only a socket that is bound to no one address hears multicast.
        while self.host == EVERYWHERE and self._joined < len(self.receiver.groups):
            group = self.receiver.groups[self._joined]
            if sys.platform == "linux" and self._joined and not self._joined % _GROUPS_PER_SOCKET:
                self._member = self._open(socket.SOCK_DGRAM)  # the first hears its groups too
            self._joined += 1
            request = socket.inet_aton(group) + socket.inet_aton(self._interface)
            try:
                self._member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
            except OSError as error:
                warning = f"cannot join a multicast group ({error.strerror}); send by unicast"
                if warning not in self.warnings:
                    self.warnings.append(warning)

    def _read_datagrams(self, udp: socket.socket) -> None:
        for _ in range(_PACKETS_PER_TURN):
            try:
                packet, sender = udp.recvfrom(_READ_BYTES)
            except OSError:  # nothing is left, or Windows reports that a reply found nobody
                return
            self.packets += 1
            self.receiver.receive(packet, sender[0], time.monotonic())
            try:
                for reply in self.receiver.answer(packet, partial(self._own_address, sender)):
                    udp.sendto(reply, sender)
            except OSError:  # there is no way back to the sender
                continue

    def _own_address(self, sender: tuple[str, int]) -> str:
        if self.host != EVERYWHERE:
            return self.host
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(sender)  # sends nothing, but chooses the route
            return probe.getsockname()[0]

    def _accept(self, server: socket.socket) -> None:
        try:
            connection, (address, _) = server.accept()
        except OSError:
            return
        # Turning the newcomer away would let stalled clients lock everyone out.
        if len(self._clients) >= MAX_CLIENTS:
            self._drop(min(self._clients, key=lambda other: self._clients[other].active))
        connection.setblocking(False)
        self._clients[connection] = _Client(address, (False, time.monotonic()))
        self._selector.register(connection, selectors.EVENT_READ, self._read_stream)

    def _read_stream(self, connection: socket.socket) -> None:
        if not (client := self._clients.get(connection)):  # dropped earlier in this turn
            return
        try:
            data = connection.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            return self._drop(connection)
        client.unread += data
        now = time.monotonic()
        for message in messages(client.unread):
            self.packets += 1
            client.active = True, now
            self.receiver.receive(message, client.address, now)

    def _drop(self, connection: socket.socket) -> None:
        self._selector.unregister(connection)
        del self._clients[connection]
        connection.close()
