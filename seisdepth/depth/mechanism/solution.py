"""What the cut-and-paste search returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdepth._result import figures
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.mechanism.files import write_source
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.tensors import AT_SURFACE, SourceType, TensorFit
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth.io.formats.gcap import TIME_COLUMNS, WINDOW_NAMES
from seisdepth.records import Event

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WindowKey = tuple[str, str]


@dataclass(frozen=True, kw_only=True, eq=False)
class WindowFit:
    """One window of one station, beside the best synthetic.

    Attributes
    ----------
    name
        `pnl_z`, `pnl_r`, `surface_z`, `surface_r` or `surface_t`.
    time_s, observed, synthetic
        Time after the origin, and filtered, tapered velocity in the records' units. The synthetic
        has been shifted.
    shift_s
        Positive when the record is later than the model.
    on, reason
        Whether the window is switched on, and if not, why.
    band_hz
        The pass band of these traces.
    """

    code: str
    name: str
    distance_km: float
    azimuth_deg: float
    time_s: np.ndarray = field(repr=False)
    observed: np.ndarray = field(repr=False)
    synthetic: np.ndarray = field(repr=False)
    shift_s: float
    correlation: float
    on: bool
    reason: str
    band_hz: tuple[float, float] | None = None

    @property
    def key(self) -> WindowKey:
        """The station's code and the window's name."""
        return self.code, self.name


@dataclass(frozen=True, kw_only=True, eq=False)
class Inputs:
    """What a solution was made from. `weights` is the path of a weight file."""

    event: Event
    model: VelocityModel
    folder: Path | None
    weights: str | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MechanismSolution(DepthEstimate):
    """A source, its size and its centroid depth.

    Attributes
    ----------
    mechanism
        The best fit, or its double-couple part, even where the depth is unresolved. None if
        there is neither a usable window nor enough first motions.
    moment_tensor
        The best source of the kind that the settings ask for.
    full_tensor
        The best of all sources, if it was asked for or fits significantly better.
    source_type
        `earthquake`, `explosion` or `collapse`; None where the records cannot tell.
    source_note
        A sentence if the full tensor fits significantly better, whose depth is then given; or if
        the source lies near the surface and may be no earthquake.
    mw
        None if the records' units are unknown.
    well_constrained
        Whether the fit is good and has no distant rival, so that other methods may rely on it.
    spread_deg
        The Kagan angle from `mechanism` within which 90 % of `bootstrap` lies.
    bootstrap
        `strike`, `dip`, `rake` and `depth_km` of the best fit to each resampling of the stations.
    alternatives
        Distinct mechanisms that fit nearly as well, best first.
    variance_reduction
        The share of the weighted energy that the synthetics explain, from 0 to 1.
    scan
        `misfit`, `strike`, `dip` and `rake` of the best fit at each `depth_km`, and the
        `full_misfit` of the best full tensor there.
    windows, band_windows
        Each window once, in the band that counts most for its wave; and in every band tried.
    bands
        For each `wave`, `low_hz` and `high_hz` tried: its `windows` in use, their
        `variance_reduction`, and its `weight` from 0, for a band that cannot be modelled, to 1.
    bands_hz
        The span of the bands that were kept, for `pnl` and for `surface`.
    first_motions
        By station: `polarity`, `azimuth_deg`, `takeoff_deg`, and whether the source `agrees`.
    skipped
        Why each station that has no windows was passed over.
    """

    _stem = "mechanism"
    _figure = "plot_waveform_fits"

    method: str = "mechanism"
    mechanism: Mechanism | None = None
    mw: float | None = None
    well_constrained: bool = False
    spread_deg: float | None = None
    bootstrap: pd.DataFrame | None = None
    alternatives: tuple[Mechanism, ...] = ()
    variance_reduction: float | None = None
    scan: xr.Dataset | None = None
    windows: tuple[WindowFit, ...] = ()
    bands_hz: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    moment_tensor: TensorFit | None = None
    full_tensor: TensorFit | None = None
    source_type: SourceType | None = None
    source_note: str = ""
    band_windows: tuple[WindowFit, ...] = ()
    bands: pd.DataFrame | None = None
    first_motions: pd.DataFrame | None = None
    settings: MechanismSettings
    _stations: pd.DataFrame | None = None  # with the weights and times that were given
    _made: Inputs | None = None
    _solve: Callable[[dict[WindowKey, str]], "MechanismSolution"] | None = None

    def with_windows(self, switches: Mapping[WindowKey, bool]) -> "MechanismSolution":
        """Solve again, in a fraction of a second, with some windows switched on or off.

        Parameters
        ----------
        switches
            As in `{("IU.WCI", "pnl_r"): False}`. Other windows stay as they are.
        """
        reasons = {fit.key: fit.reason for fit in self.windows}
        for key, on in switches.items():
            if key not in reasons:
                raise InputError(f"There is no window {key}. Use the `key` of one of `windows`.")
            reasons[key] = "" if on else reasons[key] or "switched off"
        return self._solve(reasons) if self._solve else self

    def window_table(self) -> pd.DataFrame:
        """Return one row for each window, without the waveforms."""
        names = "code name distance_km azimuth_deg shift_s correlation on reason".split()  # noqa: SIM905
        rows = [[getattr(fit, name) for name in names] for fit in self.windows]
        return pd.DataFrame(rows, columns=names).rename(columns={"name": "window"})

    def weight_table(self) -> pd.DataFrame:
        """Return the windows in use as weights, for `find_mechanism` and `write_weights`."""
        columns = ["distance_km", *WINDOW_NAMES, *TIME_COLUMNS]
        if self._stations is None:
            return pd.DataFrame(columns=columns)
        given = self._stations.loc[list(dict.fromkeys(fit.code for fit in self.windows)), columns]
        table = given.assign(**dict.fromkeys(WINDOW_NAMES, 0.0))
        for fit in self.windows:
            table.at[fit.key] = fit.on * (given.at[fit.key] or 1.0)
        if self.first_motions is not None:
            table.attrs["polarity"] = self.first_motions["polarity"].to_dict()
        return table

    @property
    def best_tensor(self) -> TensorFit | None:
        """`moment_tensor`, or the full one for an explosion or a collapse."""
        at_surface = self.source_type in AT_SURFACE
        return self.full_tensor if at_surface else self.moment_tensor

    def source_columns(self) -> dict[str, Any]:
        """Return the source as columns of an event, for `write_quakeml` and `write_meca`.

        An explosion or a collapse is given by its full tensor, and has no nodal planes.
        """
        if (fit := self.best_tensor) is None:
            return {}
        has_planes = self.source_type not in AT_SURFACE
        columns: dict[str, Any] = {**_angles(self.mechanism)} if has_planes else {}
        if self.source_type:
            columns["event_type"] = self.source_type
        columns |= fit.components_nm or {}
        if fit.source != "dc":
            columns |= {f"{part}_share": round(share, 3) for part, share in fit.shares.items()}
        return columns | {
            "tensor_source": fit.source,
            "variance_reduction": _rounded(fit.variance_reduction, 3),
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, ready for JSON."""
        motions = self.first_motions
        return {
            **_angles(self.mechanism),
            "mw": _rounded(self.mw, 2),
            **super().to_dict(),
            "least_misfit_depth_km": self.scan and float(self.scan["misfit"].idxmin()),
            "source_type": self.source_type,
            "source_note": self.source_note,
            "moment_tensor": self.moment_tensor and self.moment_tensor.to_dict(),
            "full_tensor": self.full_tensor and self.full_tensor.to_dict(),
            "well_constrained": self.well_constrained,
            "spread_deg": _rounded(self.spread_deg, 1),
            "variance_reduction": _rounded(self.variance_reduction, 3),
            "alternatives": [_angles(other) for other in self.alternatives],
            "bands_hz": {wave: list(band) for wave, band in self.bands_hz.items()},
            "bands": [] if self.bands is None else self.bands.round(3).to_dict("records"),
            "first_motions": {} if motions is None else motions["polarity"].to_dict(),
            "first_motions_against": []
            if motions is None
            else [*motions.index[~motions["agrees"]]],
            "dropped": {
                **self.skipped,
                **{" ".join(fit.key): fit.reason for fit in self.windows if not fit.on},
            },
        }

    @property
    def source_headline(self) -> str:
        """Both nodal planes, the magnitude and the spread in a few words."""
        if self.mechanism is None:
            return "unresolved"
        size = "" if self.mw is None else f", Mw {self.mw:.2f}"
        trust = "well" if self.well_constrained else "poorly"
        return (
            f"{self.mechanism} (other plane {self.mechanism.auxiliary}){size}, {trust} constrained"
        )

    def __repr__(self) -> str:
        return f"<MechanismSolution {self.source_headline}; depth {self.headline}. {self.reason}>"

    def plot(self, **options: Any) -> "Figure":
        """Draw the waveform fits or, from first motions alone, the source."""
        if self.scan is None and self.mechanism is not None:
            return figures("plot_moment_tensor")(self)
        return super().plot(**options)

    def write(self, folder: str | Path) -> None:
        """Write what `seisdepth mechanism --out` writes: JSON, QuakeML, tables and figures."""
        folder = Path(folder).expanduser()
        super().write(folder)
        if self.mechanism is not None and self._made is not None:
            write_source(self, self._made.event, folder, self._made.weights)

    def _has_evidence(self) -> bool:
        return self.scan is not None

    def _made_from(self) -> dict[str, Any]:
        if (made := self._made) is None:
            return super()._made_from()
        inputs = {"event": made.event, "folder": made.folder, "weights": made.weights}
        return super()._made_from() | {
            "event_id": made.event.event_id,
            "velocity_model": made.model,
            "inputs": inputs,
        }

    def _remarks(self) -> Sequence[str]:
        return f"Mechanism: {self.source_headline}", *super()._remarks()


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(float(value), digits)


def _angles(mechanism: Mechanism | None) -> dict[str, float | None]:
    return {name: _rounded(getattr(mechanism, name, None), 1) for name in ("strike", "dip", "rake")}
