"""Finds a chip's pins among a capture's signals."""

import re
from collections.abc import Mapping, Sequence

from ...spec.chip import Chip
from .readers import Signal

#: What sister chips, breakout boards and SPI ports call each pin, likeliest first.
ALIASES = {
    "sin": ("sdti", "mosi", "copi", "sdi", "din", "data"),
    "sclk": ("scki", "sck", "clk", "clock"),
    "xlat": ("lat", "latch"),
    "blank": ("oe",),
    "gsclk": ("gsck", "gclk"),
    "mode": ("vprg",),
    "sout": ("sdto", "miso", "cipo", "sdo", "dout"),
    "xerr": ("xdown",),
}
_MOST_LISTED = 24


def find_pins(
    chip: Chip, signals: Sequence[Signal], given: Mapping[str, str], needed: Sequence[str]
) -> dict[str, Signal]:
    """``given`` maps pins to signals' names. An empty name says that the pin was not captured."""
    pins = (*chip.inputs, *chip.outputs)
    named = {_pin_called(chip, pins, pin): name for pin, name in given.items()}
    found = {pin: _named(pin, name, signals) for pin, name in named.items() if name}
    taken = {signal.place for signal in found.values()}
    spelled = [(s, *_spellings(s.name)) for s in signals if s.place not in taken]
    for pin in (pin for pin in pins if pin not in named):
        own = (pin, chip.label(pin).lower())
        # After the pin's own names come those that end in one, such as tlc_sclk, then aliases.
        tries = [(1, name) for name in own] + [(2, name) for name in own]
        for form, name in tries + [(1, alias) for alias in ALIASES.get(pin, ())]:
            if matches := [entry[0] for entry in spelled if entry[form] == name]:
                found[pin] = _outermost(pin, matches)
                break
    if missing := [pin for pin in needed if pin not in found]:
        raise ValueError(
            f"has no {' or '.join(map(chip.label, missing))} among {_listed(signals)}; "
            f"say which it is with --pins {' '.join(f'{pin}=NAME' for pin in missing)}"
        )
    return {pin: found[pin] for pin in pins if pin in found}


def _spellings(name: str) -> tuple[str, str]:
    """The name without punctuation, and its last word. Bit 0 stands for a vector."""
    words = re.findall(r"[a-z0-9]+", re.sub(r"\[0\]$|\(.*\)$", "", name.lower()))
    return "".join(words), "".join(words[-1:])


def _pin_called(chip: Chip, pins: Sequence[str], name: str) -> str:
    for pin in pins:
        if name.lower() in (pin, chip.label(pin).lower(), *ALIASES.get(pin, ())):
            return pin
    raise ValueError(f"a {chip.name.upper()} has no pin {name!r}, only {', '.join(pins)}")


def _named(pin: str, name: str, signals: Sequence[Signal]) -> Signal:
    for fold in (str, str.lower):
        endings = (fold(f".{name}"), fold(f".{name}[0]"))
        if matches := [s for s in signals if fold(f".{s.path}").endswith(endings)]:
            return _outermost(pin, matches)
    raise ValueError(f"has no {name!r} for {pin} among {_listed(signals)}")


def _outermost(pin: str, matches: Sequence[Signal]) -> Signal:
    depth = min(len(signal.scope) for signal in matches)
    best = [signal for signal in matches if len(signal.scope) == depth]
    if len({signal.place for signal in best}) > 1:
        paths = ", ".join(signal.path for signal in best[:_MOST_LISTED])
        raise ValueError(f"{pin} could be any of {paths}; choose with --pins {pin}=NAME")
    return best[0]


def _listed(signals: Sequence[Signal]) -> str:
    outermost_first = sorted(signals, key=lambda signal: len(signal.scope))
    names = list(dict.fromkeys(re.sub(r"\[[1-9]\d*\]$", "[0]", s.name) for s in outermost_first))
    more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return f"its signals ({', '.join(names[:_MOST_LISTED]) or 'none'}{more})"
