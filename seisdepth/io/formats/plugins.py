"""The formats that ObsPy reads and we have no reader for. Its own search would unpickle a file."""

import tempfile
import warnings
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from seisdepth.io.table.text import is_packed, read_bytes


def read_with_obspy(path: Path, kind: str, never: Collection[str]) -> tuple[str, Any]:
    """Return the name of a file's format and what ObsPy reads from it, or "" and None.

    `kind` is "waveform", "event" or "inventory".
    """
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        if is_packed(path):  # most of these readers take only the name of a plain file
            raw = read_bytes(path)
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
            path.write_bytes(raw)
        for name in ENTRY_POINTS[kind]:
            if name in never or name == "PICKLE":
                continue
            group = f"obspy.plugin.{kind}.{name}"
            try:
                matches = buffered_load_entry_point("obspy", group, "isFormat")(str(path))
            except Exception:  # these tests raise anything on files that are not theirs
                continue
            if matches:
                return name, buffered_load_entry_point("obspy", group, "readFormat")(str(path))
    return "", None
