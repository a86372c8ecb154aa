"""What checking a capture finds."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class CaptureFinding:
    """One rule, however often it was broken."""

    #: The datasheet's parameter, such as ``t_su1``, or the name of an ordering rule.
    rule: str
    count: int
    #: When it first happened, on the file's own time axis.
    first_ns: float
    #: What the rule asks, and what the capture showed that first time.
    needed: str
    seen: str
    cure: str


@dataclass(frozen=True, kw_only=True)
class CaptureStatus:
    """What the chips said on SOUT. A channel or chip is listed if any report flagged it."""

    reports: int
    open: list[int]
    shorted: list[int]
    leaking: list[int]
    overheated: list[int]
    warm: list[int]
    iref_shorted: list[int]
    #: As last read back, if the chips tell.
    dot_correction: list[int]


@dataclass(frozen=True, kw_only=True)
class CaptureReport:
    """The result of ``check_capture``. What the capture does not tell is None, or empty."""

    chip: str
    chips: int | None
    #: The signal that was taken for each pin.
    pins: dict[str, str]
    seconds: float
    #: None if the file's times were taken as exact.
    sample_hz: float | None
    #: How many whole frames were latched, repeats and unlit ones included.
    frames: int
    #: How many of those were lit and differed from the one before, once there had been light.
    lit_frames: int
    #: The first of those, up to a million levels in all: a row each, and a column per channel.
    levels: NDArray[np.float32] = field(repr=False, compare=False)
    #: The last that was written, by channel.
    dot_correction: list[int]
    #: The last named settings that were written, by chip.
    settings: list[dict[str, Any]]
    refresh_hz: float | None
    sclk_hz: float | None
    gsclk_hz: float | None
    status: CaptureStatus | None
    #: The datasheet's rules that were broken, wherever in its sample each edge really was.
    violations: list[CaptureFinding]
    #: Those that the capture can neither clear nor convict.
    undecided: list[CaptureFinding]
    #: Departures from this project's own cautions.
    advice: list[CaptureFinding]
    #: Rules that need a pin that was not captured.
    skipped: list[str]
    #: What was assumed or left out, a sentence each.
    notes: list[str]
    _draw: Callable[[str | os.PathLike[str], str | None], None] = field(repr=False, compare=False)

    def draw(self, path: str | os.PathLike[str], rule: str | None = None) -> None:
        """Save a PNG of the pins where ``rule`` was first broken, or of one ``"cycle"``.

        The default is the first violation if there is one. The capture is read again.
        """
        self._draw(path, rule)
