"""The record section. The browser filters, decimates and draws it, and asks for what it lacks."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import param
from panel.custom import JSComponent

from seisdepth.depth.picked.times import (
    DEPTH_PHASES,
    PHASES,
    parents_of,
    travel_times_s,
    trial_depths_km,
    usual_phases,
)
from seisdepth.depth.review.seismograms import Seismograms
from seisdepth.earth.model import VelocityModel
from seisdepth.records import EventRecords
from seisdepth_widgets.controls import asset
from seisdepth_widgets.records.desk import Desk

_CHUNK_SAMPLES = 400_000  # in one message, which keeps Python free to answer a pick


def _own_asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text("utf-8")


class Section(JSComponent):
    """The canvas and its strip of filters and buttons.

    Attributes
    ----------
    survey, chunk
        The stations, as `Supply` gives them; and the samples that were last asked for.
    look, marks, source
        How the records are laid out; the picks; and the depths and origin times to predict from.
    """

    survey = param.Dict({})
    chunk = param.Dict({})
    look = param.Dict({})
    marks = param.Dict({})
    source = param.Dict({})

    _esm = "\n".join(
        _own_asset(f"{n}.js") for n in ("traces", "scene", "paint", "input", "section")
    )
    _stylesheets = [asset("controls.css"), _own_asset("section.css")]  # noqa: RUF012

    def __init__(self, receive: Callable[[dict[str, Any]], None], **params: Any) -> None:
        super().__init__(**params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)


class Supply:
    """One event's records and travel times, in the form that the browser takes."""

    def __init__(self, records: EventRecords, model: VelocityModel, number: int) -> None:
        self.records, self.model, self.number = records, model, number
        self._seismograms = Seismograms(records)
        self.stations, self.depths_km = self._seismograms.stations, trial_depths_km(model)

    def survey(self) -> dict[str, Any]:
        """Return what there is to draw."""
        places = self.stations[["distance_km", "azimuth_deg"]].to_numpy()
        usual = usual_phases(self.model, places[:, 0])
        return {
            "number": self.number,
            "origin_ms": self.records.event.time.ns / 1e6,
            "stations": [
                *zip(self.stations.index, *places.round(3).T.tolist(), usual, strict=True)
            ],
            "depths_km": self.depths_km.tolist(),
            "phases": PHASES,
            "parents": {phase: parents_of(phase) for phase in DEPTH_PHASES},
        }

    def chunk(self, wanted: Sequence[str]) -> list[dict[str, Any]]:
        """Return the samples and travel times of the first few of some stations."""
        sizes = np.cumsum([self._seismograms.samples(code) for code in wanted])
        codes = list(wanted[: max(int(np.searchsorted(sizes, _CHUNK_SAMPLES)), 1)])
        cuts, distance_km = self._seismograms.cut(codes), self.stations["distance_km"][codes]
        times_s = travel_times_s(self.model, PHASES, self.depths_km, distance_km.to_numpy())
        return [
            {
                "code": code,
                "start_s": cuts[code].start_s,
                "dt_s": cuts[code].dt_s,
                "note": cuts[code].note,
                "samples": {name: _packed(data) for name, data in cuts[code].components.items()},
                "times_s": _packed(times_s[:, place]),
            }
            for place, code in enumerate(codes)
        ]


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def marks(desk: Desk) -> list[dict[str, Any]]:
    """Return the picks, with what the latest outcome makes of each."""
    fits: dict[tuple[str, str], tuple[float, bool]] = {}
    against: set[str] = set()
    if (outcome := desk.outcome) and not desk.busy:
        methods = outcome.answer.methods if outcome.answer else {}
        for name, part in (("arrivals", "residuals"), ("picked", "delays")):
            if (table := getattr(methods.get(name), part, None)) is not None:
                fits |= {(r.code, r.phase): (r.residual_s, r.outlier) for r in table.itertuples()}
        if (motions := outcome.mechanism.first_motions) is not None:
            against = set(motions.index[~motions["agrees"]])
    rows = []
    for row in desk.listed().to_dict("records"):
        residual_s, outlier = fits.get((row["code"], row["phase"]), (np.nan, False))
        rows.append(
            {name: row[name] for name in ("code", "phase", "time_s", "weight", "polarity")}
            | {
                "by": "you" if row["own"] else "picker" if row["automatic"] else "file",
                "error_s": row["error_s"] if row["error_s"] > 0 else 0,
                "residual_s": round(float(residual_s), 2) if np.isfinite(residual_s) else None,
                "outlier": bool(outlier),
                "against": row["code"] in against,
            }
        )
    return rows
