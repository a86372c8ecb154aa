"""The channels that have no LED."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from .files.layout import Layout, make_layout, read_settings
from .files.toml_keys import Settings

LayoutLike = str | os.PathLike[str] | Mapping[str, Any] | Layout


def unused_channels(
    count: int, unused: Iterable[int], layout: LayoutLike | None, chip: str
) -> set[int]:
    """Of ``count`` channels, those that are named ``unused`` or that ``layout`` leaves out."""
    channels = set()
    for channel in unused:
        if isinstance(channel, bool) or channel not in range(count):
            raise ValueError(f"an unused channel must be 0 to {count - 1}, not {channel!r}")
        channels.add(int(channel))
    if layout is None:
        return channels
    if not isinstance(layout, Layout):
        settings = Settings(layout) if isinstance(layout, Mapping) else read_settings(layout)
        layout = make_layout(settings, None)
    layout = layout.on_board(chip, count)
    return channels | set(range(count)) - set(layout.channels.tolist())
