"""Reads the files that logic analysers and simulators write. The content tells the format."""

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from .csv import Table
from .sigrok import Session
from .source import Signal, Source
from .vcd import VCD

__all__ = ["Signal", "Source", "open_capture"]


@contextmanager
def open_capture(path: str | os.PathLike[str], sample_hz: float | None) -> Iterator[Source]:
    """``sample_hz`` overrides the file's own. A ``ValueError`` within gets the file's name."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise ValueError("is not a regular file")
        with open(path, "rb") as file:
            yield _source(file, sample_hz)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _source(file: BinaryIO, sample_hz: float | None) -> Source:
    head = file.read(4096)
    file.seek(len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8))
    if not head:
        raise ValueError("is empty")
    if head.startswith(b"PK"):
        return Session(file, sample_hz)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ValueError("is UTF-16 text; save it as UTF-8, or use sigrok-cli's -o and not >")
    if re.search(rb"\$(?:date|version|comment|timescale|scope|var)\s", head):
        return VCD(file, sample_hz)
    return Table(file, sample_hz)
