"""The formats that ObsPy reads and we have no reader for. Its own search would unpickle a file."""

import re
import tempfile
import warnings
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from seisdepth.errors import InputError, warn
from seisdepth.io.formats.quakeml import open_xml, read_catalog_object
from seisdepth.io.table.headings import magnitude_rank
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.text import (
    FILTERING_WARNINGS,
    check_size,
    file_head,
    is_packed,
    read_bytes,
    read_text,
)

_LOSS = re.compile(r"(?i)skip|could not (parse|read)|will be ignored")
_INVENTED = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$")
_OUR_BULLETINS = ("QUAKEML", "NORDIC", "NLLOC_HYP", "HYPODDPHA", "ZMAP", "CSV", "EVENTTXT")
# Marks of the bulletins that could pass for tables, so that ObsPy is asked first.
_BULLETIN = re.compile(
    r"<(\w+:)?seiscomp[\s>]|"
    r"^(CENTROID: |event name: |DATA_TYPE BULLETIN|HY\d{8} |Event ID +: |Search Condition)",
    re.MULTILINE,
)


def read_with_obspy(
    path: Path, kind: str, never: Collection[str], raw: bytes | None = None
) -> tuple[str, Any]:
    """Return the name of a file's format and what ObsPy reads from it, or "" and None.

    `kind` is "waveform", "event" or "inventory". `raw` is read in place of the file's own bytes.
    """
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    source, found = path, ("", None)
    with ExitStack() as stack:
        told = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always")
        if raw is not None or is_packed(path):  # most of these readers take only a plain file
            raw = read_bytes(path) if raw is None else raw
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
                told.clear()
                found = name, buffered_load_entry_point("obspy", group, "readFormat")(str(path))
                break
    lost = [" ".join(str(w.message).split()) for w in told if _LOSS.search(str(w.message))]
    if lost and found[0]:
        warn(
            f"{source}: ObsPy passed over {len(lost)} of its parts. Of the first it says: "
            f"{lost[0][:200]}"
        )
    return found


def is_bulletin(text: str) -> bool:
    """Return whether a text is NDK, CMTSOLUTION, ISF, GSE, SeisComP's or the like."""
    return _BULLETIN.search(text) is not None


def try_bulletin(path: Path, with_picks: bool) -> tuple[Rows, Rows | None] | None:
    """Return the events and picks of a bulletin, or None if ObsPy does not know its format."""
    check_size(path, path.stat().st_size)
    if file_head(path, 100).lstrip().startswith("<"):
        with open_xml(path, str(path)):  # which refuses entities
            pass
    raw, isf_ids = None, []
    if isf := re.search(r"DATA_TYPE BULLETIN IMS1.0.*\n", file_head(path)):
        # ObsPy wants one title and then an event, and cuts the ISC's newer ids to eight digits.
        text = read_text(path)
        body = text[match.start() :] if (match := re.search(r"(?mi)^Event +\d", text)) else ""
        raw, isf_ids = (
            f"{isf[0]}Bulletin\n{body}".encode(),
            re.findall(r"(?mi)^Event +(\d\S*)", body),
        )
    try:
        with FILTERING_WARNINGS:
            name, catalog = read_with_obspy(path, "event", _OUR_BULLETINS, raw)
    except (MemoryError, InputError):
        raise
    except Exception as error:  # the readers of a dozen formats raise what they like
        raise InputError(
            f"{path}: ObsPy cannot read this bulletin ({error}). Export it anew."
        ) from None
    if not name:
        return None
    for event, own in zip(catalog, isf_ids, strict=True) if len(isf_ids) == len(catalog) else ():
        event.resource_id = f"smi:local/{own}"
    for event in catalog:
        if event.magnitudes[1:] and event.preferred_magnitude_id is None:
            best = min(event.magnitudes, key=lambda each: magnitude_rank(each.magnitude_type or ""))
            event.preferred_magnitude_id = best.resource_id
        # ObsPy invents an id where the file has none, and another each time
        if _INVENTED.search(str(event.resource_id)) and event.origins and event.origins[0].time:
            time = (event.preferred_origin() or event.origins[0]).time
            event.resource_id = f"smi:local/{time.strftime('%Y%m%dT%H%M%S.%f')[:-4]}"
    events, picks = read_catalog_object(catalog, with_picks, str(path))
    events.format = name
    if picks is not None:
        picks.line_word, picks.cells.index = "pick", range(1, len(picks) + 1)
    return events, picks


def read_bulletin(path: Path, with_picks: bool) -> tuple[Rows, Rows | None]:
    """Return the events and picks of a file that `is_bulletin`."""
    if (found := try_bulletin(path, with_picks)) is None:
        raise InputError(
            f"{path}: ObsPy does not know this form of bulletin. Export it as QuakeML."
        )
    return found
