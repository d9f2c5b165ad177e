"""Each parser with its sample, and the rule for how it may fail."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import fuzz_samples as samples
from seisdepth.course.mystery import mark_mysteries, read_students
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.catalog import read_catalog
from seisdepth.io.events import read_arrivals, read_bulletin, read_events
from seisdepth.io.folders.event import read_folder
from seisdepth.io.formats import geojson
from seisdepth.io.formats.differential import read_times_table
from seisdepth.io.formats.dispersion import read_dispersion
from seisdepth.io.formats.fsp import read_fsp
from seisdepth.io.formats.gcap import read_weights
from seisdepth.io.formats.hypodd import read_times
from seisdepth.io.formats.hypodd_control import read_control
from seisdepth.io.formats.rayinvr_picks import read_tx
from seisdepth.io.models import read_model
from seisdepth.io.stations import read_stations
from seisdepth.refraction import InversionSettings, read_profile, read_section
from seisdepth.study import read_study
from stored import OPENERS, STORED

# Faults that lie on no one line: something is absent, or the whole file is of another kind.
_OF_THE_WHOLE = re.compile(
    r"there is no |no line |has no layer|not a text file|it is not a file of|ends before"
    r"|two columns are named|name the column|there are 0 names|(is|are) missing\."
    r"|two or more periods|only an ISOTROPIC|could come first|only two digits|several meanings"
)


@dataclass
class Reader:
    name: str
    sample: bytes
    read: Callable[[Path], object]
    by_line: bool = True
    beside: dict[str, str] = field(default_factory=dict)

    def __post_init__(self):
        if isinstance(self.sample, str):
            self.sample = self.sample.encode()

    def write(self, folder):
        """Write the sample and the files that go with it, and return its path."""
        for name, text in self.beside.items():
            (folder / name).write_text(text, "utf-8")
        (folder / self.name).write_bytes(self.sample)
        return folder / self.name


def fault(reader, path):
    """Return the message of a refusal that does not say where; any other failure is raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", SeisdepthWarning)
        try:
            reader.read(path)
        except InputError as error:
            message = str(error)
            if path.name not in message and str(path.parent) not in message:
                return f"no file: {message}"
            message = message.replace(str(path.parent), "")
            placed = re.search(r"\b[Ll]ines? \d", message) or _OF_THE_WHOLE.search(message)
            if reader.by_line and not placed:
                return f"no line: {message}"
            if len(message) > 1000:
                return f"{message[:60]}: this message is too long to read"
    return None


def _control(path):
    return read_control(path, need_files=False)


def _profile(name):
    files = {"v.in": samples.V_IN, "f.in": samples.F_IN, "tx.in": samples.TX_IN}
    files["r.in"] = samples.R_IN
    return Reader(name, files[name], lambda path: read_profile(path.parent), beside=files)


def _stored(name):
    home = (STORED / name).parent
    beside = {path.name: path.read_text("utf-8") for path in home.glob("*.*sv")}
    if name.startswith("backprojection/"):
        beside["calibration.json"] = (home / "calibration.json").read_text("utf-8")
    return Reader(Path(name).name, (STORED / name).read_bytes(), OPENERS[name], False, beside)


def _marks(path):
    (path.parent / "key").write_bytes((STORED / "answer-key.json").read_bytes())
    return mark_mysteries(path.parent / "key", path.parent)


def _catalog(sample):
    return Reader("catalog.txt", sample, read_catalog, by_line=False)


READERS = {
    "events": Reader("events.csv", samples.EVENTS, read_events),
    "events-in-parts": Reader("events.csv", samples.EVENTS_IN_PARTS, read_events),
    "stations": Reader("stations.csv", samples.STATIONS, read_stations),
    "picks": Reader("picks.csv", samples.PICKS, read_arrivals),
    "model": Reader("model.csv", samples.MODEL, read_model),
    "fk": Reader("crust", samples.FK, read_model),
    "nd": Reader("crust.nd", samples.ND, read_model),
    "tvel": Reader("crust.tvel", samples.TVEL, read_model),
    "model96": Reader("crust.mod", samples.MODEL96, read_model),
    "comcat": _catalog(samples.COMCAT),
    "scedc": _catalog(samples.SCEDC),
    "spanish": _catalog(samples.SPANISH),
    "zmap": _catalog(samples.ZMAP),
    "quakeml-catalog": _catalog(samples.QUAKEML),
    "quakeml-picks": Reader("picks.xml", samples.QUAKEML, read_arrivals, by_line=False),
    "quakeml-event": Reader("event.xml", samples.QUAKEML, read_bulletin, by_line=False),
    "fsp": Reader("slip.fsp", samples.FSP, lambda path: read_fsp(path).corners()),
    "lines": Reader("a.geojson", samples.GEOJSON, geojson.read_lines, by_line=False),
    "polygons": Reader("a.geojson", samples.GEOJSON, geojson.read_polygons, by_line=False),
    "weights": Reader("weight.dat", samples.WEIGHTS, read_weights),
    "dispersion": Reader("dispersion.csv", samples.DISPERSION, read_dispersion),
    "students": Reader("class.txt", samples.STUDENTS, read_students),
    "sac": Reader("WCI.z", samples.sac(), lambda path: read_folder(path.parent), by_line=False),
    "segy": Reader("shot.sgy", samples.segy(), read_section, by_line=False),
    "pha": Reader("a.pha", samples.PHASES, read_arrivals),
    "event.dat": Reader("event.dat", samples.EVENT_DAT, read_events),
    "reloc": Reader("hypoDD.reloc", samples.RELOC, read_events),
    "station.dat": Reader("station.dat", samples.STATION_DAT, read_stations),
    "dt.cc": Reader("dt.cc", samples.DT_CC, read_times),
    "dt.ct": Reader("dt.ct", samples.DT_CT, read_times),
    "dt.csv": Reader("dt.csv", samples.DT_TABLE, read_times_table),
    "control-1": Reader("hypoDD.inp", samples.CONTROL_1, _control),
    "control-2": Reader("hypoDD.inp", samples.CONTROL_2, _control),
    "archive": Reader("a.arc", samples.ARCHIVE, read_arrivals),
    "hypoinverse-stations": Reader("a.sta", samples.HYPOINVERSE_STATIONS, read_stations),
    "nordic": Reader("select.out", samples.NORDIC, read_arrivals),
    "nonlinloc": Reader("a.hyp", samples.NONLINLOC, read_arrivals),
    "real": Reader("station.dat", samples.REAL_STATIONS, read_stations),
    "velest": Reader("a.mod", samples.VELEST, read_model),
    "crh": Reader("a.crh", samples.CRH, read_model),
    "station0-model": Reader("STATION0.HYP", samples.STATION0_MODEL, read_model),
    "station0": Reader("STATION0.HYP", samples.STATION0, read_stations),
    **{name: _profile(name) for name in ("v.in", "f.in", "tx.in", "r.in")},
    "tx.csv": Reader("tx.csv", samples.TX_TABLE, read_tx),
    "d.in": Reader("d.in", samples.D_IN, InversionSettings.read),
    "study": Reader("study.toml", samples.STUDY, read_study),
    **{name.replace("/", "-"): _stored(name) for name in OPENERS if name.endswith(".json")},
    "returned": replace(_stored("worksheets/depth.json"), read=_marks),
}
