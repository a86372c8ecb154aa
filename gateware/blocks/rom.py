"""ROM that comes through a stock synthesis script intact, in one block with no logic around it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from amaranth import Const, Module, Shape, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import memory

#: An iCE40's block RAM.
_WIDTH, _DEPTH = 16, 256
_FILLING = (0, 2**_WIDTH - 1)


class ROM(NamedTuple):
    address: Signal
    #: A clock after ``address``.
    data: Any


def add_rom(m: Module, name: str, shape: ShapeLike, contents: Iterable[Any]) -> ROM:
    """A ROM of up to 254 words of up to 16 bits.

    Yosys 0.71 reorders an iCE40 block's contents by XOR, so bits that a ROM leaves undefined spoil
    the others. This one therefore fills its block. The filling has a 0 and a 1 in every column,
    since Yosys drops a constant column, which would then be undefined again.
    """
    words = [Const.cast(Const(word, shape)).value for word in contents]
    width, most = Shape.cast(shape).width, _DEPTH - len(_FILLING)
    if width > _WIDTH or len(words) > most:
        raise ValueError(
            f"a ROM holds up to {most} words of up to {_WIDTH} bits, not {len(words)} of {width}"
        )
    m.submodules[name] = rom = memory.Memory(
        shape=_WIDTH, depth=_DEPTH, init=[*words, *_FILLING], attrs={"rom_style": "block"}
    )
    reader = rom.read_port()
    address = Signal(range(len(words)), name=f"{name}_address")
    data = Signal(shape, name=f"{name}_data")
    m.d.comb += [reader.addr.eq(address), data.eq(reader.data)]
    return ROM(address, data)
