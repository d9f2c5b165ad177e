"""Everything that an analyst has changed for one event, as plain values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from seisdepth.depth.mechanism.settings import MechanismSettings, Source
from seisdepth.depth.methods import METHODS
from seisdepth.depth.pn import PnSettings
from seisdepth.depth.review.arrivals import StationPick
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError

PHASES = {name: method.phases for name, method in METHODS.items() if method.phases}
FIT_SETTINGS = ("pnl_band_hz", "surface_band_hz", "source")  # of the cut-and-paste fit

_LIMITS = {
    "mute_shift_s": (-60, 60),
    "crust_factor": (0.8, 1.2),
    "sediment_km": (0, 10),
    "pn_s": (-600, 600),
    "depth_km": (0, 700),
    "fan_number": (0, 1000),
}
_PAIRS = ("fan_deg", "distance_km", "band_hz", "window_s", "wavelet_s", *FIT_SETTINGS[:2])
_LONGEST_SHIFT_S = 10


def _check(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{name}={value!r} is not a number.")
    if not low <= value <= high:
        raise InputError(f"{name}={value:g} must lie between {low:g} and {high:g}.")


def _listed(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items() if v is not None}


@dataclass(frozen=True)
class Pick:
    """The delay of a depth phase behind Pn or, at one `station` and distance, behind P or S.

    `fan` is the stack on which a Pn pick was made: the number of an automatic fan, or the azimuth
    and width of the analyst's. By default it is that of the `Edits`.
    """

    method: str
    phase: str
    delay_s: float
    distance_km: float | None = None
    station: str | None = None
    fan: int | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.phase not in PHASES.get(self.method, ()):
            known = "; ".join(f"{method}: {', '.join(names)}" for method, names in PHASES.items())
            raise InputError(f"{self.method} {self.phase} cannot be picked. Choose from {known}.")
        _check("delay_s", self.delay_s)
        if self.method != "pn":
            _check("distance_km", self.distance_km, 0)
        if isinstance(self.fan, list):
            object.__setattr__(self, "fan", tuple(self.fan))
        if self.fan is not None:
            Edits(**self._fan_edits)

    @property
    def _fan_edits(self) -> dict[str, Any]:
        """The edits that bring the pick's fan back."""
        if isinstance(self.fan, tuple):
            return {"fan_deg": self.fan}
        return {} if self.fan is None else {"fan_deg": None, "fan_number": self.fan}

    def __repr__(self) -> str:
        given = [(name, value) for name, value in vars(self).items() if value is not None]
        words = [f"{name}={value!r}" for name, value in given[3:]]
        return f"Pick({', '.join([*(repr(value) for _, value in given[:3]), *words])})"


@dataclass(frozen=True, kw_only=True)
class Edits:
    """Changes to the automatic analysis. None or empty leaves a step automatic.

    Attributes
    ----------
    fan_deg, distance_km
        Azimuth and width of one fan, in place of the automatic fans; and its range of distance.
    fan_number
        The automatic fan to which `pn_s` and `wavelet_s` belong. 0 is the most telling.
    band_hz, window_s, mute_shift_s
        Pass band, correlation window, and seconds by which every station's mute is moved.
    used, polarities, shifts_s
        By `NET.STA`, in place of what the alignment found.
    aligned_without
        Stations that have no say in the alignment of the others.
    mechanism, mechanism_windows
        Strike, dip and rake; and cut-and-paste windows switched on or off, as `"IU.WCI pnl_r"`.
    pnl_band_hz, surface_band_hz, source, fit_model
        Settings of the cut-and-paste fit, as in `MechanismSettings`, and the name of its model.
    wavelet_s
        Window around Pn from which the source wavelet is cut.
    crust_factor, sediment_km
        As for `adjusted_model`.
    profile
        The crust at the epicentre, for Pn depths: a built-in model's name, or a file.
    pn_s
        The time of Pn on the stack, after the time that the records' origin and model predict.
    picks, depth_km
        The analyst's depth is `depth_km` or, without it, that of the last pick.
    station_picks
        Picks on single records. They change the depth from arrival times, and their depth phases
        count in place of the methods that look for the same ones.
    """

    fan_deg: tuple[float, float] | None = None
    distance_km: tuple[float, float] | None = None
    fan_number: int = 0
    band_hz: tuple[float, float] | None = None
    window_s: tuple[float, float] | None = None
    mute_shift_s: float = 0.0
    used: Mapping[str, bool] = field(default_factory=dict)
    polarities: Mapping[str, int] = field(default_factory=dict)
    shifts_s: Mapping[str, float] = field(default_factory=dict)
    aligned_without: tuple[str, ...] = ()
    mechanism: tuple[float, float, float] | None = None
    mechanism_windows: Mapping[str, bool] = field(default_factory=dict)
    pnl_band_hz: tuple[float, float] | None = None
    surface_band_hz: tuple[float, float] | None = None
    source: Source | None = None
    fit_model: str | None = None
    wavelet_s: tuple[float, float] | None = None
    crust_factor: float = 1.0
    sediment_km: float = 0.0
    profile: str | None = None
    pn_s: float | None = None
    picks: tuple[Pick, ...] = ()
    depth_km: float | None = None
    station_picks: tuple[StationPick, ...] = ()

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if isinstance(value, list):
                object.__setattr__(self, name, tuple(value))
        for name, limits in _LIMITS.items():
            if getattr(self, name) is not None or name not in ("pn_s", "depth_km"):
                _check(name, getattr(self, name), *limits)
        for name, length in (dict.fromkeys(_PAIRS, 2) | {"mechanism": 3}).items():
            values = getattr(self, name)
            if values is not None and not (isinstance(values, tuple) and len(values) == length):
                raise InputError(f"{name}={values!r} must be {length} numbers.")
            for value in values or ():
                _check(name, value)
        self._check_meaning()

    def _check_meaning(self) -> None:
        PnSettings(**self.given("band_hz", "window_s", "distance_km"))
        MechanismSettings(**self.given(*FIT_SETTINGS))
        for name, model in self.given("fit_model", "profile").items():
            if not isinstance(model, str):
                raise InputError(f"{name}={model!r} must be the name of a model, or of its file.")
        if self.mechanism:
            Mechanism(*self.mechanism)
        if self.fan_deg:
            _check("The fan's width", self.fan_deg[1], 1, 360)
        for name, span in self.given("window_s", "wavelet_s").items():
            if span[1] - span[0] < 0.5:
                raise InputError(f"{name}={span} is too short. Give it at least 0.5 s.")
        for code, shift_s in self.shifts_s.items():
            _check(f"The shift of {code}", shift_s, -_LONGEST_SHIFT_S, _LONGEST_SHIFT_S)
        switches = (*self.used.values(), *self.mechanism_windows.values())
        if set(self.polarities.values()) - {1, -1} or set(switches) - {True, False}:
            raise InputError("A polarity is 1 or -1, and a station or a window is True or False.")

    def given(self, *names: str) -> dict[str, Any]:
        """Return the fields that differ from their defaults; by default, out of all."""
        values = {name: getattr(self, name) for name in names or (f.name for f in fields(self))}
        defaults = {f.name: f.default for f in fields(self)}
        return {name: v for name, v in values.items() if v != defaults[name] and v != {}}

    def to_dict(self) -> dict[str, Any]:
        """Return what was changed, ready for JSON."""
        picks = [_listed(vars(pick)) for pick in self.picks]
        lists = {"picks": picks, "station_picks": [pick.given() for pick in self.station_picks]}
        return _listed(self.given()) | {name: own for name, own in lists.items() if own}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        kinds = {"picks": Pick, "station_picks": StationPick}
        picks = {name: [kind(**p) for p in values.get(name, ())] for name, kind in kinds.items()}
        return cls(**{**values, **picks})

    def __repr__(self) -> str:
        return f"Edits({', '.join(f'{name}={value!r}' for name, value in self.given().items())})"
