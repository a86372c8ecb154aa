"""Transfers of data through a chain, and the schedule of chips that make their own PWM."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .chip import LEVEL_BITS, OUTPUTS, Schedule
from .clocks import Clocks, Divider
from .fades import FADE_LATENCY

if TYPE_CHECKING:
    from .config import Config

STATUS_BYTES = OUTPUTS * LEVEL_BITS // 8
#: Leads each transfer, and shows that the chain is whole by coming back on SOUT at its end.
#: Bit 7 is where a chain that is too short would seem to say that it is hot, so it is 0.
MARKER = 0b0110_0001_1101
#: Inverted in every other transfer, so that no picture can pass for the marker twice in a row.
MARKER_TOGGLE = 0b0001_0000_0000

#: The thermal guard's target.
GUARD_SECONDS = 0.01
#: The least that it keeps the outputs dark after the last sign of heat.
GUARD_DARK_SECONDS = 5
#: XERR that stays low for this many ticks of a millisecond may mean heat.
XERR_LOW_MS = 3
#: The target for a chip that has lost its registers, less a margin.
_HEAL_SECONDS = 0.09
#: A longer share of darkness than this would be seen if it came only a dozen times a second.
_UNSEEN_GAP = 0.005
# Bounds on what the gateware's pipelines add, in clocks.
_WORD_LATENCY = 5
_DITHER_LATENCY = 4
_TRANSFER_LATENCY = 16
_TURN_CLOCKS = 4


def status_words(report: bytes, size: int = STATUS_BYTES) -> list[int]:
    """Each chip's ``size`` bytes of a report, in which the farthest came first."""
    starts = range(0, len(report), size)
    return [int.from_bytes(report[at : at + size]) for at in reversed(starts)]


def transfer_clocks(clocks: Clocks, config: "Config", word_bits: int, other_bits: int = 0) -> int:
    """A bound on the time to shift out a word for every output, and ``other_bits``."""
    period = clocks.sclk.period
    fetching = config.chains + _WORD_LATENCY + _DITHER_LATENCY * config.dither
    fetching += FADE_LATENCY * config.fade
    outputs = config.part.output_count * config.chips
    words = outputs * max(word_bits, math.ceil(fetching / period))
    return (words + other_bits + 2) * period + fetching + config.chains + _TRANSFER_LATENCY


def row_switch_clocks(clocks: Clocks, config: "Config") -> tuple[int, int]:
    """The wait for the outputs to turn off, and the one after each move of a row pin."""
    return clocks.between_pins(config.part.off_delay_ns), clocks.count(config.dead_time_ns or 0)


def row_change_clocks(clocks: Clocks, config: "Config") -> int:
    drain, dead = row_switch_clocks(clocks, config)
    return drain + 2 * dead + 1 if config.rows > 1 else 0


@dataclass(frozen=True, kw_only=True)
class PWMSchedule(Schedule):
    gsclk: Divider
    #: Of GSCLK, in one PWM cycle.
    pulses: int
    #: Each gap in: GSCLK stops, BLANK rises, XLAT rises, XLAT falls, BLANK falls, GSCLK starts.
    step: int
    #: The GSCLK pulse, counted from 1, after which XLAT pulses again to sample open LEDs; or 0.
    lod_pulse: int
    #: How much longer GSCLK has to stay low when it does.
    pause: int
    #: PWM cycles for which each row is lit.
    row_cycles: int
    #: Updates between two unasked writes of the settings.
    rewrite_updates: int


def pwm_schedule(
    clocks: Clocks,
    config: "Config",
    *,
    step: int,
    other_bits: int,
    lod_pulse: int = 0,
    pause: int = 0,
    **figures: Any,
) -> PWMSchedule:
    """``other_bits`` is what a transfer of levels shifts besides them and the marker."""
    assert clocks.gsclk is not None
    bits = config.part.level_bits
    cycle = 2**bits * clocks.gsclk.period + 5 * step
    shifting = transfer_clocks(clocks, config, bits, bits + other_bits)
    sampling = lod_pulse and lod_pulse * clocks.gsclk.period + pause + 2 * step
    one_transfer = 5 * step + sampling + shifting + _TURN_CLOCKS
    # A new frame is copied first, a channel a clock.
    plain, copying = (math.ceil(n / cycle) for n in (one_transfer, one_transfer + config.channels))
    # If that would cost a cycle, it is copied in the clocks that the transfer leaves the RAMs free.
    background = copying > plain and 2 * config.channels < config.rows * plain * cycle
    if background:
        copying = plain
    # Rewriting the settings takes three transfers: levels, settings, and the same levels again.
    if config.rows == 1:
        update, frame, refresh = plain * cycle, copying * cycle, cycle
        rewriting, row_cycles = 2 * frame + update, 1
        stall, guard = rewriting, rewriting + update
    else:
        # Every row gets the same time, whether or not its transfer has a frame to copy.
        row_cycles, change = copying, row_change_clocks(clocks, config)
        slot = row_cycles * cycle + change + 1
        update = frame = refresh = config.rows * slot
        rewriting = 3 * (one_transfer + change) + config.channels
        stall, guard = frame + rewriting, rewriting + 2 * slot

    heal_budget = _HEAL_SECONDS * clocks.hz - 2 * rewriting - update
    # A whole round is an odd number of dither steps, so that it lengthens each of them in turn.
    updates = max(2, int(heal_budget / frame) // 2 * 2) + (config.rows > 1)
    if config.five_wire:  # there are no settings to rewrite
        rewriting, updates = 0, 1
    elif config.rows > 1 and rewriting > _UNSEEN_GAP * updates * frame:
        # Rows are dark meanwhile. In every scan, that dims them a little but cannot flicker.
        updates = 1
    twice = guard + frame // config.rows <= GUARD_SECONDS * clocks.hz
    return PWMSchedule(
        cycle_clocks=refresh + rewriting * (updates == 1),
        update_clocks=update + rewriting * (updates == 1),
        frame_clocks=frame + rewriting * (updates == 1),
        stall_clocks=stall + background * 2 * config.channels,
        background_copy=background,
        guard_clocks=guard + twice * frame // config.rows,
        heal_clocks=updates * frame + 2 * rewriting + update,
        level_clocks=clocks.gsclk.period * row_cycles << bits - LEVEL_BITS,
        heat_reports=1 + twice,
        gsclk=clocks.gsclk,
        pulses=2**bits,
        step=step,
        lod_pulse=lod_pulse,
        pause=pause,
        row_cycles=row_cycles,
        rewrite_updates=updates,
        **figures,
    )
