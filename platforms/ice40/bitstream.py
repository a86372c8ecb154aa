"""From a configuration to a bitstream."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...spec.clock_plan import ClockPlan, board_plan
from ...spec.config import Config
from ...spec.units import format_hz
from ...toolchain.tools import ToolError, run_tool, tool_versions
from .boards import DEFAULT_BOARD, Board, Pin, find_board
from .fit import naming_shortages
from .pins import OwnPins, assign_pins
from .synthesis import synthesis_script
from .top import Top

#: Placement is a random search; a design near the limit may need a second try.
SEEDS = (1, 2, 3, 4, 5)
_PRODUCTS = ("top.bin", "top.json", "top.pcf", "yosys.log", "nextpnr.log", "report.json")


def build(
    config: Config,
    out: str | os.PathLike[str],
    *,
    board: str = DEFAULT_BOARD,
    pins: OwnPins | None = None,
) -> dict[str, Any]:
    """Put ``top.bin`` and its companions into the folder ``out``, and return its ``report.json``.

    ``pins`` moves signals to other pins of the package, such as ``{"sclk": 43, "sin": [4, 38]}``.
    Nothing is built if ``out`` already holds this design from these tools. If a tool fails, or the
    design does not fit or meet timing, this raises ToolError and writes only ``failed.log``.
    """
    entry, plan, out = find_board(board), board_plan(config), Path(out)
    entry.check_baud(config.baud)
    assigned = assign_pins(entry, config, pins or {})
    generated = entry.device.platform().prepare(Top(plan, entry, assigned), emit_src=False).files
    script = synthesis_script(config, has_spram=entry.device.has_spram)
    sources = {"top.il": generated["top.il"], "top.pcf": generated["top.pcf"], "top.ys": script}
    design = {"board": board.lower(), **_describe(plan, assigned)}
    digest = hashlib.sha256(json.dumps([design, sources, tool_versions()]).encode()).hexdigest()
    if report := _built_already(out, digest):
        return report

    out.mkdir(parents=True, exist_ok=True)
    with _workshop(out / "failed.log") as work:
        for name, text in sources.items():
            (work / name).write_text(text, encoding="utf-8")
        run_tool("yosys", "-q", "-l", "yosys.log", "top.ys", cwd=work)
        with naming_shortages(work / "nextpnr.log", entry):
            placed = _place_and_route(work, entry, plan.clock_hz)
        run_tool("icepack", "top.asc", "top.bin", cwd=work)
        report = {
            **design,
            **placed,
            "tools": tool_versions(),
            "design_sha256": digest,
            "bitstream_sha256": _sha256(work / "top.bin"),
        }
        (work / "report.json").write_text(json.dumps(report, indent=2) + "\n")
        for name in _PRODUCTS:
            shutil.copyfile(work / name, out / name)
    return report


@contextmanager
def _workshop(failed_log: Path) -> Iterator[Path]:
    """A folder for the tools, whose logs go to ``failed_log`` if the build fails."""
    failed_log.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            yield Path(scratch)
        except ToolError as error:
            logs = [Path(scratch, name) for name in _PRODUCTS if name.endswith(".log")]
            failed_log.write_bytes(b"".join(log.read_bytes() for log in logs if log.exists()))
            raise ToolError(f"{error} (the log is {failed_log})") from None


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _built_already(out: Path, digest: str) -> dict[str, Any] | None:
    try:
        report = json.loads((out / "report.json").read_text())
        fresh = (report["design_sha256"], report["bitstream_sha256"]) == (
            digest,
            _sha256(out / "top.bin"),
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return report if fresh and all((out / name).exists() for name in _PRODUCTS) else None


def _place_and_route(work: Path, board: Board, clock_hz: float) -> dict[str, Any]:
    best = 0.0
    for seed in SEEDS:
        try:
            run_tool(
                "nextpnr-ice40",
                *board.device.nextpnr_flags,
                *("--json", "top.json", "--pcf", "top.pcf", "--asc", "top.asc"),
                *("--report", "placed.json", "--log", "nextpnr.log", "--quiet"),
                *("--seed", str(seed), "--freq", str(clock_hz / 1e6), "--timing-allow-fail"),
                cwd=work,
            )
        except ToolError as error:
            # In a nearly full FPGA, whether the last cells find a place is a matter of luck.
            if "legal placement" in str(error) and (best or seed != SEEDS[-1]):
                continue
            raise
        placed = json.loads((work / "placed.json").read_text())
        fmax = min(clock["achieved"] for clock in placed["fmax"].values()) * 1e6
        if fmax >= clock_hz:
            return {
                "fmax_hz": round(fmax),
                "seed": seed,
                "logic_cells": placed["utilization"]["ICESTORM_LC"]["used"],
                "block_rams": placed["utilization"]["ICESTORM_RAM"]["used"],
            }
        best = max(best, fmax)
    raise ToolError(
        f"timing is not met: these rates need a system clock of {format_hz(clock_hz)}, and the "
        f"best of {len(SEEDS)} placements reaches {format_hz(best)}; ask for slower clocks"
    )


def _describe(plan: ClockPlan, assigned: dict[str, list[Pin]]) -> dict[str, Any]:
    pins: dict[str, Any] = {"rows": []}
    for signal, wires in assigned.items():
        numbers = [int(pin.number) if pin.number.isdigit() else pin.number for pin in wires]
        pins[signal] = numbers if signal in ("sin", "sout", "rows") else numbers[0]
    return {
        "chip": plan.config.chip,
        "chips": plan.config.chips,
        "chains": plan.config.chains,
        "rows": plan.config.rows,
        "dither": plan.config.dither,
        "fade": plan.config.fade,
        "clock_hz": round(plan.clock_hz),
        "baud": plan.config.baud,
        "sclk_hz": plan.sclk_hz,
        "gsclk_hz": plan.gsclk_hz,
        "refresh_hz": plan.refresh_hz,
        "update_hz": plan.update_hz,
        "frame_hz": plan.frame_hz,
        "pins": pins,
    }
