"""The fast engine: compiled parts, wired together by ``engine.cc``."""

import ctypes
import weakref
from collections.abc import Sequence
from ctypes import c_char_p, c_size_t, c_uint32, c_void_p
from pathlib import Path

import numpy as np

from ....toolchain.tools import ToolError
from .parts import GAIN_BITS, ChipInputs, Trace


def _load(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise ToolError(
            f"the compiled board does not load ({error}); delete {path} to have it compiled again, "
            "with a compiler for this Python's architecture in CXX"
        ) from error


class _Run(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("chips", "fitted", "fpga", "fpga_pins", "fpga_tick")),
        ("memory", c_char_p),
        *((name, c_void_p) for name in ("stimulus", *ChipInputs._fields, *Trace._fields)),
        *((name, c_size_t) for name in ("count", "chains", "memory_bytes", "ticks")),
    )


class CompiledEngine:
    # Under one PWM cycle at the fastest, so that dot correction is looked at in every one.
    batch = 8000
    memory = b""

    def __init__(self, fpga: Path, chip: Path, fitted: Sequence[int], *, strobes: bool) -> None:
        # Once glibc has seen a block this large freed, it keeps the pages of each batch's arrays.
        np.empty(1 << 23, np.uint8)
        self._fpga_library, self._chip_library = _load(fpga), _load(chip)
        self._chip_library.chip_gain.argtypes = [c_void_p, c_void_p]
        self._strobes = strobes
        self._fpga = self._create(self._fpga_library)
        self._fitted = (c_uint32 * len(fitted))(*fitted)
        chips = [self._create(self._chip_library) for _ in range(sum(fitted))]
        self._chips = (c_void_p * len(chips))(*chips)
        self._run = _Run(
            chips=ctypes.addressof(self._chips),
            fitted=ctypes.addressof(self._fitted),
            fpga=self._fpga,
            fpga_pins=ctypes.cast(self._fpga_library.fpga_pins, c_void_p),
            fpga_tick=ctypes.cast(self._fpga_library.fpga_tick, c_void_p),
            count=len(chips),
            chains=len(fitted),
        )

    def _create(self, library: ctypes.CDLL) -> int:
        library.part_new.restype = c_void_p
        library.part_delete.argtypes = [c_void_p]
        part = library.part_new()
        weakref.finalize(self, library.part_delete, part)
        return part

    def run(self, stimulus: np.ndarray, inputs: ChipInputs) -> Trace:
        run, ticks = self._run, len(stimulus)
        given = {"stimulus": stimulus, **inputs._asdict()}
        given = {name: np.ascontiguousarray(words, np.uint64) for name, words in given.items()}
        trace = Trace(
            np.empty(ticks, np.uint64),
            np.empty(ticks, np.uint32),
            np.empty((ticks, run.count), np.uint64),
            np.empty((ticks, run.count), np.uint8) if self._strobes else None,
        )
        for name, array in (given | trace._asdict()).items():
            setattr(run, name, None if array is None else array.ctypes.data)
        run.memory, run.memory_bytes, run.ticks = self.memory, len(self.memory), ticks
        self._chip_library.chain_run(ctypes.byref(run))
        return trace

    def gains(self) -> list[int]:
        gains, words = [], (ctypes.c_uint64 * (GAIN_BITS // 64))()
        for chip in self._chips:
            self._chip_library.chip_gain(chip, words)
            gains.append(int.from_bytes(words, "little"))
        return gains
