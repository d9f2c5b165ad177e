"""The search through crusts, depths and mechanisms: the slow step, which the cache keeps."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy import special

from seisdepth._cache import cached
from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.combine import Verdict, combine, mechanism_prior, station_votes
from seisdepth.depth.crustal.crusts import rival_crusts
from seisdepth.depth.crustal.fits import waveform_fits
from seisdepth.depth.crustal.scan import BARE, DEPTHS_KM, MECHANISMS, compare
from seisdepth.depth.crustal.section import CrustalSection, likeness
from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.depth.crustal.synthetics import aligned_synthetics
from seisdepth.depth.crustal.windows import Window
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism


@dataclass(frozen=True, kw_only=True, eq=False)
class Found:
    """The stations' verdict, and the crust, mechanism and waveforms of the best trial depth."""

    verdict: Verdict
    crust: VelocityModel
    mechanism: Mechanism
    fits: pd.DataFrame


def search(
    section: CrustalSection,
    windows: Sequence[Window],
    model: VelocityModel,
    settings: CrustalSettings,
    duration_s: float,
    mechanisms: Sequence[Mechanism],
) -> Found:
    """Scan the given crust under each cover of sediment, then the others under the best cover.

    The cover shapes each pulse and the crust spaces them, so one hardly bears on the other.
    """
    rivals = rival_crusts(model, settings.crust_error(model))
    used = sorted({each.station for each in windows})

    def compute() -> dict:
        alike = likeness(section.stations.iloc[used])
        prior = mechanism_prior(mechanisms, settings.mechanism_error_deg)
        tried, synthetics, tables = [], [], []

        def scan(kind: int, cover: int) -> float:
            crust = rivals[kind][cover]
            waves = aligned_synthetics(
                section, windows, crust, settings, duration_s, DEPTHS_KM, BARE
            )
            tried.append((kind, cover))
            synthetics.append(waves)
            tables.append(compare(section, windows, waves, settings)[used])
            joint = np.tensordot(station_votes(alike), tables[-1], 1)
            return float(special.logsumexp(joint, b=prior * tuning.CRUST_SHARES[cover]))

        best_cover = int(np.argmax([scan(0, cover) for cover in range(len(rivals[0]))]))
        for kind in range(1, len(rivals)):
            scan(kind, best_cover)
        shares = np.take(tuning.CRUST_SHARES, tried).prod(axis=1)
        verdict = combine(np.stack(tables, axis=1), alike, shares / shares.sum(), prior)
        trial = int(np.abs(DEPTHS_KM - verdict.best_km).argmin())
        crust, angles = verdict.crust[trial], MECHANISMS[verdict.mechanism[trial]].round().tolist()
        fits = waveform_fits(
            section, windows, synthetics[crust][:, [trial]], settings, Mechanism(*angles)
        )
        fits = fits.assign(depth_km=DEPTHS_KM[trial]).to_dict("list")
        return {"verdict": asdict(verdict), "crust": tried[crust], "angles": angles, "fits": fits}

    places = section.stations[["distance_km", "azimuth_deg"]]
    plain = cached(compute, places, windows, model, settings, duration_s, mechanisms)
    kind, cover = plain["crust"]
    return Found(
        verdict=Verdict(**plain["verdict"]),
        crust=rivals[kind][cover],
        mechanism=Mechanism(*plain["angles"]),
        fits=pd.DataFrame(plain["fits"]),
    )
