"""The bits on SIN are the levels that the frame memory gave out, each in its place at the latch.

``contents`` shows that those are the committed frame's.
"""

from amaranth import Array, Mux, Signal, Value
from amaranth.asserts import AnySeq

from tlc59xx.spec.chip import LEVEL_BITS
from tlc59xx.spec.link import Plane

from ..monitor import Monitor


def in_its_place(
    monitor: Monitor,
    *,
    bit: Value,
    place: Value,
    stride: int,
    latch: Value,
    anew: Value | None = None,
) -> None:
    """Follows one ``bit`` of one level, which the prover picks, to the next ``latch``.

    In a chip's register, that bit of output 0 is at ``place``, and each output's is ``stride``
    higher than the one before. Place 0 holds the bit that was shifted in last. What was given
    out before ``anew``, or else before XLAT rose, is of no more interest.
    """
    m, config, scan = monitor.m, monitor.config, monitor.scan
    per_chip, length = config.part.output_count, config.part.register_bits
    assert config.chains == 1

    # The memory gives the last output first.
    places = [
        chip * length + output * stride
        for chip in range(config.chips)
        for output in range(per_chip)
    ]
    left = Signal(range(config.outputs), init=config.outputs - 1)
    with m.If(scan.valid):
        m.d.sync += left.eq(Mux(left == 0, left.init, left - 1))

    # It picks any SCLK pulse too, so it also tries the one whose bit ends up in the right place.
    pulse, sin = monitor.rise("sclk"), monitor.pins.sin
    picked = Signal()
    sent = Signal()
    wrong = Signal()
    to_go = Signal(range(config.chips * length))
    mine = scan.valid & (scan.plane == Plane.LEVELS)
    with m.If((monitor.rise("xlat") if anew is None else anew) | sent & pulse & (to_go == 0)):
        m.d.sync += [register.eq(0) for register in (picked, sent, wrong, to_go)]
    with m.Elif(~picked & mine & AnySeq(1)):
        m.d.sync += [
            picked.eq(1),
            wrong.eq(scan.value.bit_select(bit, 1)),
            to_go.eq(Array(places)[left] + place),
        ]
    with m.Elif(sent & pulse):
        m.d.sync += to_go.eq(to_go - 1)
    with m.Elif(picked & pulse & AnySeq(3).all()):  # seldom enough for a random run to be right
        m.d.sync += [sent.eq(1), wrong.eq(wrong ^ sin)]

    monitor.forbid("levels_on_sin", when=latch & sent & (to_go == 0), unless=~wrong)


def any_bit(monitor: Monitor) -> Value:
    """Any of a level's bits, anew in each clock."""
    number = Signal(range(LEVEL_BITS))
    monitor.m.d.comb += number.eq(AnySeq(len(number)))
    return Mux(number < LEVEL_BITS, number, 0)
