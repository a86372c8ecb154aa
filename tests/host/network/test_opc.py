import pytest

from tlc59xx.host.network.opc import OPC, messages
from tlc59xx.host.network.receiver import Patch

from ..stand_ins import feed, opc


def receiver(**patch):
    return OPC(Patch(values=2, **patch))


def test_short_message_leaves_the_rest_and_a_long_one_is_cut():
    assert feed(receiver(), opc([1, 2, 3]), opc([4])) == [4, 2]


def test_command_2_is_sixteen_bits_and_older_values_keep_their_share():
    assert feed(receiver(), opc([0, 255]), opc([0x12, 0x34], command=2)) == [0x1234, 0xFFFF]


@pytest.mark.parametrize(("channel", "taken"), [(0, True), (3, True), (1, False)])
def test_own_channel_and_broadcast_are_heard(channel, taken):
    assert feed(receiver(universe=3), opc([1, 1], channel)) == [taken] * 2


@pytest.mark.parametrize("size", [1, 3, 100])
def test_messages_are_found_however_the_stream_is_cut(size):
    sent = [opc([1, 2]), opc([]), opc([9] * 7, command=255), opc([3])]
    data, stream, found = b"".join(sent), bytearray(), []
    for at in range(0, len(data), size):
        stream += data[at : at + size]
        found += messages(stream)
    assert (found, stream) == (sent, b"")
    assert feed(receiver(), *found) == [3, 2]
