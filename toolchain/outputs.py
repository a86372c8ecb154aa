"""Writes files that belong together."""

import errno
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path


def write_together(files: Sequence[tuple[Path, str]]) -> None:
    """Each path gets its text. If one cannot be written, the others are left as they were."""
    # Through links, so that a link stays one.
    targets = [Path(os.path.realpath(path)) for path, _ in files]
    for (path, _), target in zip(files, targets, strict=True):
        if targets.count(target) > 1:
            raise ValueError(f"{path} is named twice; each file needs a path of its own")
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))

    with ExitStack() as tidying:
        drafts, streams = {}, {}
        for index, ((path, text), target) in enumerate(zip(files, targets, strict=True)):
            if path.exists() and not path.is_file():  # a pipe or a device is not to be replaced
                streams[path] = text
                continue
            drafts[target] = draft = target.with_name(f".tlc59xx-{os.getpid()}-{index}")
            try:
                if not target.parent.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                draft.touch()
                tidying.callback(draft.unlink, missing_ok=True)
                draft.write_bytes(text.encode())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
        for path, text in streams.items():
            path.write_bytes(text.encode())
        for target, draft in drafts.items():
            draft.replace(target)
