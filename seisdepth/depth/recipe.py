"""All that an answer of `seisdepth depth` was made from, as `depth.json` keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from obspy import UTCDateTime

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth.depth.methods import METHODS, method_named
from seisdepth.earth.model import SPREADS, VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.errors import warn
from seisdepth.io.folders.event import read_folder
from seisdepth.io.stored import stored_json
from seisdepth.records import Event, EventRecords

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Recipe:
    """Records, and every choice that bears on their depth.

    Attributes
    ----------
    stations
        The file that replaced the folder's own, if any.
    """

    records: EventRecords
    methods: tuple[str, ...] = tuple(METHODS)
    settings: Mapping[str, Any] = field(default_factory=dict)
    profile: VelocityModel | None = None
    stations: Path | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the choices as plain values, with the defaults written out."""
        event = self.records.event
        settings = {m: self.settings.get(m) or METHODS[m].settings() for m in self.methods}
        return {
            "format_version": FORMAT_VERSION,
            "seisdepth_version": __version__,
            "event": asdict(event) | {"time": str(event.time)},
            "stations_file": self.stations and str(self.stations.absolute()),
            "records_checksum": _checksum(self.records),
            "settings": {name: each.to_dict() for name, each in settings.items()},
            "velocity_model": _layers(self.records.model_or_default),
            "profile": self.profile and _layers(self.profile),
        }

    @classmethod
    def read(cls, path: Path, folder: Path) -> Self:
        """Return the recipe in a `depth.json`, with the waveforms and picks of a folder."""
        remedy = "Give the depth.json that `seisdepth depth --out` wrote."
        with stored_json(path, FORMAT_VERSION, remedy) as saved:
            values = dict(saved["event"], time=UTCDateTime(saved["event"]["time"]))
            mechanism = values.pop("mechanism")
            event = Event(**values, mechanism=mechanism and Mechanism(**mechanism))
            model = VelocityModel(**saved["velocity_model"])
            profile = saved["profile"] and VelocityModel(**saved["profile"])
            stations = saved["stations_file"] and Path(saved["stations_file"])
            settings = {
                name: method_named(name).settings(**{k: _tuples(v) for k, v in each.items()})
                for name, each in saved["settings"].items()
            }
            version, checksum = saved["seisdepth_version"], saved["records_checksum"]
        records = read_folder(folder, event=event, stations=stations, model=model)
        if version != __version__:
            warn(f"{path} is from seisdepth {version}, and this is {__version__}: it may differ.")
        if checksum != _checksum(records):
            warn(f"{folder}: its records, stations or picks are not those behind {path}.")
        return cls(
            records=records,
            methods=tuple(settings),
            settings=settings,
            profile=profile,
            stations=stations,
        )


def _layers(model: VelocityModel) -> dict[str, Any]:
    values = {each.name: getattr(model, each.name) for each in fields(model)}
    values = {name: v for name, v in values.items() if v is not None or name not in SPREADS}
    return {name: v.tolist() if hasattr(v, "tolist") else v for name, v in values.items()}


def _tuples(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_tuples, value))
    return float(value) if value in ("inf", "-inf") else value


def _checksum(records: EventRecords) -> str:
    traces = sorted(records.stream, key=lambda trace: (trace.id, trace.stats.starttime.ns))
    places = records.geometry[["latitude", "longitude", "elevation_m"]].sort_index()
    picks = () if records.picks is None else records.picks["time"].astype(str).tolist()
    return fingerprint(
        *(part for t in traces for part in (t.id, t.stats.starttime.ns, t.data)),
        places.to_numpy(dtype=float),
        picks,
    )
