"""How deep do earthquakes break?"""

from typing import TYPE_CHECKING

from seisdepth._exports import lazy_names
from seisdepth._files import share_compiled_code as _share_compiled_code

if TYPE_CHECKING:
    from seisdepth.depth.combined import CombinedDepth, combine_depths, find_depth
    from seisdepth.depth.estimate import DepthEstimate
    from seisdepth.depth.pn import pn_depth
    from seisdepth.earth.model import VelocityModel
    from seisdepth.earth.rays import trace_phase
    from seisdepth.earth.source import Mechanism, radiation
    from seisdepth.earth.synthetics import synthesize
    from seisdepth.errors import InputError, SeisdepthError, SeisdepthWarning
    from seisdepth.io.catalog import CatalogReport, read_catalog, read_catalog_with_report
    from seisdepth.io.fdsn.fetch import fetch_event, fetch_sequence
    from seisdepth.io.fdsn.plan import FetchSettings
    from seisdepth.io.folders.archive import open_archive
    from seisdepth.io.folders.event import read_folder, records_from, write_folder
    from seisdepth.io.folders.sequence import SequenceFolder, read_sequence
    from seisdepth.io.formats.quakeml_writer import write_quakeml
    from seisdepth.io.models import read_model, write_model
    from seisdepth.records import Event, EventRecords

__version__ = "0.2.0"
__all__ = [
    "CatalogReport",
    "CombinedDepth",
    "DepthEstimate",
    "Event",
    "EventRecords",
    "FetchSettings",
    "InputError",
    "Mechanism",
    "SeisdepthError",
    "SeisdepthWarning",
    "SequenceFolder",
    "VelocityModel",
    "combine_depths",
    "fetch_event",
    "fetch_sequence",
    "find_depth",
    "open_archive",
    "pn_depth",
    "radiation",
    "read_catalog",
    "read_catalog_with_report",
    "read_folder",
    "read_model",
    "read_sequence",
    "records_from",
    "synthesize",
    "trace_phase",
    "write_folder",
    "write_model",
    "write_quakeml",
]
__getattr__, __dir__ = lazy_names(__name__)

_share_compiled_code()
