"""The table of formats. A new one needs its module and a row here; every command then reads it."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from seisdepth.io.formats import (
    hypodd,
    hypodd_control,
    hypoinverse,
    inventory,
    layers,
    nonlinloc,
    nordic,
    obspy_plugins,
    pole_zero,
    quakeml,
    station_lists,
    waveforms,
)
from seisdepth.io.table.layouts import layout_of
from seisdepth.io.table.text import Head
from seisdepth.io.table.vocabulary import EVENTS

Kind = Literal["events", "stations", "inventory", "model", "waveforms"]


class Format(NamedTuple):
    """How to tell a format from the start of a file, and how to read it.

    | Kind | `read` takes the path and | It returns |
    | --- | --- | --- |
    | events | whether picks are wanted | the `Rows` of events, and those of picks or None |
    | stations | | `Rows` |
    | inventory | the codes of the channels wanted, or None | an ObsPy Inventory |
    | model | the text | a model, or the arguments of its `from_layers` with each `line` |
    | waveforms | | an ObsPy Stream |

    The first row that recognises a file wins. One without `read` stands for a text table.
    """

    kind: Kind
    name: str
    recognises: Callable[[Head], object]
    read: Any


def _is_catalog_table(head: Head) -> bool:
    return (layout := layout_of(head, EVENTS)) is not None and layout.is_whole


FORMATS = (
    Format("waveforms", "SAC or miniSEED", waveforms.is_waveform_file, waveforms.read_file),
    Format("waveforms", "ObsPy's text", waveforms.is_text_waveform, waveforms.read_other_format),
    Format("waveforms", "zip or tar", waveforms.is_bundle, waveforms.read_bundle),
    Format("inventory", "SEED", inventory.is_seed, inventory.read_seed),
    Format("inventory", "StationXML", inventory.is_stationxml, inventory.read_stationxml),
    Format("inventory", "ObsPy's XML", inventory.is_other_xml, inventory.read_other_xml),
    Format("inventory", "RESP", inventory.is_resp, inventory.read_resp),
    Format("inventory", "SAC poles and zeros", pole_zero.is_pole_zero, pole_zero.read_pole_zero),
    Format("events", "QuakeML", quakeml.is_quakeml, quakeml.read_quakeml),
    Format("events", "ObsPy's bulletins", obspy_plugins.is_bulletin, obspy_plugins.read_bulletin),
    Format("events", "NonLinLoc", nonlinloc.is_nonlinloc, nonlinloc.read_nonlinloc),
    Format("events", "Nordic", nordic.is_nordic, nordic.read_nordic),
    Format("events", "hypoDD phases", hypodd.is_phase_file, hypodd.read_phases),
    Format("events", "hypoDD events", hypodd.is_event_file, hypodd.read_event_file),
    Format("events", "table", _is_catalog_table, None),
    Format("events", "HYPOINVERSE", hypoinverse.is_archive, hypoinverse.read_archive),
    Format("stations", "HYPOINVERSE", hypoinverse.is_station_file, hypoinverse.read_station_file),
    Format("stations", "STATION0.HYP", nordic.is_station_file, nordic.read_station_file),
    Format("stations", "VELEST", station_lists.is_velest, station_lists.read_velest),
    Format("stations", "list", station_lists.is_list, station_lists.read_list),
    Format("model", "model96", layers.is_model96, layers.read_model96),
    Format("model", "hypoDD.inp", hypodd_control.is_control_file, hypodd_control.read_layers),
    Format("model", "STATION0.HYP", nordic.is_station_file, layers.read_station0),
    Format("model", "VELEST", layers.is_velest, layers.read_velest),
    Format("model", "NonLinLoc", layers.is_nonlinloc, layers.read_nonlinloc),
    Format("model", "TauP", layers.is_taup, layers.read_taup),
    Format("model", "table", layers.is_table, layers.read_table),
    Format("model", "HYPOINVERSE", layers.is_crh, layers.read_crh),
    Format("model", "GrowClust", layers.is_growclust, layers.read_taup),
)


def format_of(head: Head, kind: Kind) -> Format | None:
    """Return the format of a kind that a file starts as, or None if it is a table or unknown."""
    found = next((each for each in FORMATS if each.kind == kind and each.recognises(head)), None)
    return found if found and found.read else None
