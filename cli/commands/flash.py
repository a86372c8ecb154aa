"""flash."""

import argparse
from typing import Any

from ...platforms import flash
from ...platforms.ice40.programmer import find_programmer
from ..options import add_command
from .build import add_build_flags, chosen_design, run_build


def add_commands(commands: Any) -> None:
    add_build_flags(add_command(commands, "flash", _flash))


def _flash(options: argparse.Namespace) -> None:
    """build if need be, and write the bitstream to the board"""
    board, _, _ = chosen_design(options)
    find_programmer(board)  # so that a missing one is named before the build, not after
    run_build(options)
    print(f"\nFlashing. {board.before_flash}".rstrip(), flush=True)
    flash(options.out / "top.bin", board=options.board)
    print(f"Flashed. {board.after_flash}".rstrip())
    chase = "; the button starts and stops a chase" * bool(board.button)
    print(f"An LED on the board should blink once a second{chase}.")
