"""The fast engine: compiled parts, wired together by ``engine.cc``."""

import ctypes
import weakref
from collections.abc import Sequence
from ctypes import c_size_t, c_uint32, c_uint64, c_void_p
from pathlib import Path

import numpy as np

from ....toolchain.tools import ToolError
from .parts import GAIN_BITS, Trace


def _load(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise ToolError(
            f"the compiled board does not load ({error}); delete {path} to have it compiled again, "
            "with a compiler for this Python's architecture in CXX"
        ) from error


class CompiledEngine:
    # Under one PWM cycle at the fastest, so that dot correction is looked at in every one.
    batch = 8000

    def __init__(self, fpga: Path, chip: Path, fitted: Sequence[int]) -> None:
        self._fpga_library, self._chip_library = _load(fpga), _load(chip)
        for getter, result in (
            (self._fpga_library.fpga_pins, c_uint64),
            (self._fpga_library.fpga_row, c_void_p),
            (self._chip_library.chip_gain, c_void_p),
        ):
            getter.argtypes, getter.restype = [c_void_p], result
        self._chip_library.chain_run.argtypes = [
            *(c_void_p, c_size_t, c_void_p, c_size_t, c_void_p, c_void_p),  # the chips
            *(c_void_p, c_void_p, c_uint64, c_void_p),  # the FPGA
            *(c_void_p, c_void_p, c_void_p, c_void_p, c_size_t),  # the ticks
        ]
        self._fpga = self._create(self._fpga_library)
        self._fitted = (c_uint32 * len(fitted))(*fitted)
        chips = [self._create(self._chip_library) for _ in range(sum(fitted))]
        self._chips = (c_void_p * len(chips))(*chips)

    def _create(self, library: ctypes.CDLL) -> int:
        library.part_new.restype = c_void_p
        library.part_delete.argtypes = [c_void_p]
        part = library.part_new()
        weakref.finalize(self, library.part_delete, part)
        return part

    def run(self, stimulus: np.ndarray, leds: np.ndarray, states: np.ndarray) -> Trace:
        stimulus, ticks = np.ascontiguousarray(stimulus, np.uint64), len(stimulus)
        leds, states = (np.ascontiguousarray(words, np.uint64) for words in (leds, states))
        outputs = np.empty((ticks, len(self._chips)), np.uint16)
        trace = Trace(np.empty(ticks, np.uint64), np.empty(ticks, np.uint32), outputs)
        fpga = self._fpga_library
        self._chip_library.chain_run(
            *(self._chips, len(self._chips), self._fitted, len(self._fitted)),
            *(leds.ctypes.data, states.ctypes.data),
            *(self._fpga, fpga.fpga_tick, fpga.fpga_pins(self._fpga), fpga.fpga_row(self._fpga)),
            *(array.ctypes.data for array in (stimulus, *trace)),
            ticks,
        )
        return trace

    def gains(self) -> list[int]:
        ports = (self._chip_library.chip_gain(chip) for chip in self._chips)
        return [int.from_bytes(ctypes.string_at(at, GAIN_BITS // 8), "little") for at in ports]
