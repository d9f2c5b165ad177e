"""The result of solving for a minimum 1-D model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import Result, plain
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.model_error import measured_error
from seisdepth.errors import counted
from seisdepth.io.models import write_model
from seisdepth.location._inputs import rounded
from seisdepth.location.absolute import Locations
from seisdepth.location.settings import ModelSettings

_WIDE_DEPTHS_KM = 1.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MinimumModel(Result):
    """The layers and station delays in which the picks fit best, and how well they are known.

    Attributes
    ----------
    model, start
        The answer with its spread, and the model from which it began.
    layers
        A row a layer: speeds, spreads (standard errors) and starting speeds; the counts of
        `p_rays`, `s_rays` and `events` in it; and `vp_resolved` and `vs_resolved`.
    trials, starts
        Each start's first and last model; and its `iterations`, `median_residual_s`, median
        `depth_shift_km` from the answer, and whether it `fits_as_well` as the best.
    locations, start_locations
        What `locate` makes of every event in the model with its delays, and in the start.
    used
        The ids of the events that shaped the model.
    depth_error_km
        The standard error that model and delays give to all depths together.
    one_cluster
        Whether the events lie so close together that the delays can hide a shift of them all.
    """

    model: VelocityModel
    start: VelocityModel
    layers: pd.DataFrame
    trials: tuple[tuple[VelocityModel, VelocityModel], ...]
    starts: pd.DataFrame
    locations: Locations
    start_locations: Locations
    used: tuple[str, ...]
    depth_error_km: float
    one_cluster: bool
    settings: ModelSettings
    inputs: Mapping[str, str]

    _stem = "minimum_model"
    _figure = "plot_minimum_model"

    @property
    def stations(self) -> pd.DataFrame:
        """The stations with `p_delay_s` and `s_delay_s`, to give to `locate` with the model."""
        return self.locations.stations

    @property
    def rms_s(self) -> float:
        """The events' median RMS residual."""
        return float(self.locations.events["rms_s"].median())

    @property
    def start_rms_s(self) -> float:
        """The same in the starting model."""
        return float(self.start_locations.events["rms_s"].median())

    @property
    def unresolved(self) -> list[str]:
        """The ranges of depth in which the picks do not resolve Vp."""
        return self._ranges(~self.layers["vp_resolved"])

    def _ranges(self, marked: pd.Series) -> list[str]:
        if marked.all():
            return ["all depths"]
        tops, ranges = [*self.model.top_km, np.inf], []
        for is_marked, run in groupby(marked.index, marked.get):
            layers = list(run)
            top, base = tops[layers[0]], tops[layers[-1] + 1]
            if is_marked:
                ranges.append(f"{top:g}-{base:g} km" if base < np.inf else f"below {top:g} km")
        return ranges

    @property
    def doubts(self) -> list[str]:
        """What should keep a reader from trusting the model or its depths."""
        doubts = {
            "The picks resolve no layer, so the speeds owe much to the start. Give more events, "
            "or fewer layers with `layers_km=`.": not self.layers["vp_resolved"].any(),
            "The events lie in one cluster, so the delays can stand in for a shift of them all, "
            "and hold for this cluster alone. Add events from farther afield.": self.one_cluster,
            f"All depths may be wrong together by {self.depth_error_km:.1f} km. Add S picks, "
            "near stations or known depths.": self.depth_error_km > _WIDE_DEPTHS_KM,
        }
        return [text for text, holds in doubts.items() if holds]

    @property
    def headline(self) -> str:
        """The answer in a line."""
        return (
            f"A minimum 1-D model from {counted(len(self.used), 'event')}: the median RMS falls "
            f"from {self.start_rms_s:.3f} to {self.rms_s:.3f} s, and Vp is resolved in "
            f"{self.layers['vp_resolved'].sum()} of {counted(len(self.layers), 'layer')}."
        )

    def _remarks(self) -> Sequence[str]:
        layers, good = self.layers, self.starts["fits_as_well"]
        kinds = {
            "Not resolved": ~layers["vp_resolved"],
            "Only Vp is resolved": layers["vp_resolved"] & ~layers["vs_resolved"],
            "No ray reaches": layers["p_rays"] + layers["s_rays"] == 0,
        }
        lines = [
            f"{text}: {', '.join(self._ranges(at))}." for text, at in kinds.items() if at.any()
        ]
        lines.append(
            f"{good.sum()} of {counted(len(good), 'start')} fit about as well as the best. The "
            f"depths share an error of {self.depth_error_km:.2f} km."
        )
        error = 100 * (measured_error(self.model) or 0)
        return [*lines, f"With this model, the methods take the crust's error as {error:.1f} %."]

    @property
    def summary(self) -> str:
        """The headline and its remarks, a line each."""
        return "\n".join([self.headline, *self._remarks()])

    def to_dict(self) -> dict[str, Any]:
        """Return the figures of the summary and the layers, ready for JSON."""
        values = {
            "events_used": len(self.used),
            "located": len(self.locations.events),
            "median_rms_s": round(self.rms_s, 4),
            "start_median_rms_s": round(self.start_rms_s, 4),
            "crust_error": measured_error(self.model),
            "depth_error_km": round(self.depth_error_km, 3),
            "unresolved": self.unresolved,
            "doubts": self.doubts,
            "layers": rounded(self.layers).to_dict("records"),
            "starts": rounded(self.starts).to_dict("records"),
            "start_model": self.start.name,
        }
        return plain(values)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        tables = {
            "layers.csv": self.layers,
            "starts.csv": self.starts,
            "stations.csv": self.stations,
        }
        return {name: rounded(table) for name, table in tables.items()} | {
            **self.locations._tables()
        }

    def _made_from(self) -> dict[str, Any]:
        return super()._made_from() | {"start_velocity_model": plain(self.start)}

    def write(self, folder: str | Path) -> None:
        """Write `model.csv` with its spread, `stations.csv` with the delays, and the tables."""
        write_model(self.model, Path(folder, "model.csv"))
        super().write(folder)
