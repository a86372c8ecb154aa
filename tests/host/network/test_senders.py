"""Other people's senders light a virtual board of 40 chips. All packets go to 127.0.0.1."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sacn
from ddp import DDPConnection
from ddp.protocol import ID, PixelConfig
from sacn.sending.sender_socket_base import SenderSocketBase
from stupidArtnet import StupidArtnet

from tlc59xx.host import connect
from tlc59xx.host.files.layout import make_layout
from tlc59xx.host.files.toml_keys import Settings
from tlc59xx.host.network.listener import Listener
from tlc59xx.host.network.receiver import Patch
from tlc59xx.host.network.server import PROTOCOLS, Server
from tlc59xx.sim import VirtualBoard
from tlc59xx.spec import Config

from ..stand_ins import wait_for

HERE = "127.0.0.1"
CHANNELS = 640


@pytest.fixture(scope="module")
def rig():
    with VirtualBoard(Config(chips=CHANNELS // 16)) as board, connect(board.port()) as leds:
        yield board, leds


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


class LoopbackSocket(SenderSocketBase):
    """The library's own has a fixed port, and multicasts its sync packets."""

    def __init__(self, udp, port):
        self._udp, self._port = udp, port

    def send_unicast(self, packet, *_):
        self._udp.sendto(bytes(packet.getBytes()), (HERE, self._port))

    send_multicast = send_unicast

    def stop(self):
        pass


def by_sacn(port, data):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        sender = sacn.sACNsender(universeDiscovery=False, socket=LoopbackSocket(udp, port))
        # The second frame is the first to wait for its sync packet.
        for frame in (bytes(len(data)), data):
            for universe, slots in enumerate(pieces(frame, 510), 1):
                sender.activate_output(universe)
                sender[universe].dmx_data = tuple(slots)
            sender.flush()


def by_stupidartnet(port, data):
    for universe, slots in enumerate(pieces(data, 512)):
        sender = StupidArtnet(HERE, universe, len(slots), source_address=(HERE, 0), port=port)
        sender.set(bytearray(slots))
        sender.show()
        sender.close()


def by_python_led_ddp(port, data):
    async def send():
        sender = await DDPConnection.create(
            f"{HERE}:{port}", PixelConfig(), ID.DEFAULT, f"{HERE}:0"
        )
        await sender.write(data)
        await sender.close()

    asyncio.run(send())


def by_opc_over_tcp(port, data):
    with socket.create_connection((HERE, port), 30) as client:
        client.sendall(b"\x00\xff\x00\x04\x00\x01\x00\x02" + b"\x01\x02\x05\x00" + data)


def by_opc_over_udp(port, data):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.sendto(b"\x00\x00\x02\x80" + data, (HERE, port))


# The sender, the protocol, the type of the values that are sent, and the patch.
CASES = [
    (by_sacn, "sacn", "u1", {"universe_size": 510, "start_channel": 401}),  # three universes
    (by_stupidartnet, "artnet", "<u2", {"dtype": "<u2"}),  # three universes
    (by_python_led_ddp, "ddp", "u1", {"start_channel": 1201}),  # two packets
    (by_opc_over_tcp, "opc", ">u2", {}),
    (by_opc_over_udp, "opc", "u1", {}),
]


@pytest.mark.parametrize(
    ("send", "protocol", "dtype", "patch"), CASES, ids=[case[0].__name__ for case in CASES]
)
def test_sender_lights_the_right_channels(rig, send, protocol, dtype, patch):
    board, leds = rig
    full = np.iinfo(dtype).max
    values = np.random.default_rng(0).integers(full, size=CHANNELS)
    values[-1] = full
    data = b"\xff" * (patch.get("start_channel", 1) - 1) + values.astype(dtype).tobytes()
    expected = np.rint(values * 4095 / full).tolist()
    layout = make_layout(Settings({"width": CHANNELS, "gamma": 1}))
    receiver = PROTOCOLS[protocol](Patch(values=CHANNELS, **patch))
    leds.fill(0)
    with Listener(receiver, HERE, 0) as listener, ThreadPoolExecutor(1) as pool:
        server = Server(listener, layout, leds, report=pytest.fail)
        send(listener.port, data)
        running = pool.submit(server.run)
        try:
            wait_for(lambda: leds[:].tolist() == expected or running.done())
        finally:
            server.stop()
        running.result()
    assert board.light().levels.tolist() == expected
    assert board.checker.violations == []
