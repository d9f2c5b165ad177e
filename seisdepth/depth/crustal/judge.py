"""From the stations' verdict to a likelihood of depth, and the best grade that it can earn."""

from dataclasses import replace

import numpy as np

from seisdepth.depth import posterior
from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.combine import Verdict
from seisdepth.depth.crustal.scan import DEPTHS_KM
from seisdepth.depth.estimate import Quality


def judge(result: posterior.E, verdict: Verdict, moho_km: float, error: float) -> posterior.E:
    """Return a result with its likelihood, widened by the fractional error of the crust's speeds.

    A fit below the Moho says only that the source is deep, so there the likelihood is flat.
    """
    count, best_km, below = len(verdict.stations), verdict.best_km, moho_km < DEPTHS_KM
    deep, silent = verdict.mass[below].sum(), tuning.WRONG_CRUST + verdict.bare
    # A wrong crust can push a source in the lower crust through the Moho, and a deep one up.
    lower = 0.7 * moho_km < DEPTHS_KM
    unseen = 0.75 * deep / posterior.prior_mass(DEPTHS_KM)[lower].sum()
    silent += 0.25 * deep
    likelihood = posterior.likelihood_of(
        DEPTHS_KM,
        verdict.likelihood * ~below + unseen * lower + silent,
        error_km=error * np.hypot(posterior.DEPTHS_KM, tuning.TOP_KM),
        visible_km=(0, moho_km),
        unseen=unseen + silent,
    )
    at_most: Quality = (
        "poor"
        if count < tuning.FAIR_STATIONS
        else "fair"
        if count < tuning.GOOD_STATIONS
        else "good"
    )
    reason = f"The phases behind P and S at {count} stations fit {best_km:.1f} km best."
    best, *rivals = posterior.peaks(posterior.posterior(likelihood))
    doubt = ""
    if deep > tuning.MOST_BELOW:
        doubt = (
            f"No source in the crust fits well: it may lie below the Moho ({moho_km:g} km), "
            "or the model may be far off."
        )
    elif verdict.bare > tuning.MOST_BARE:
        doubt = "No depth phase stands out: the direct waves alone fit the records about as well."
    elif count < 2:
        doubt = f"One station cannot decide; it fits {best_km:.1f} km best."
    elif rivals and rivals[0].share > tuning.MOST_RIVAL * best.share:
        doubt = f"Some stations fit {best.depth_km:.1f} km, and others {rivals[0].depth_km:.1f} km."
    return posterior.graded(
        replace(result, reason="" if doubt else reason),
        likelihood,
        (0, moho_km),
        at_most="unresolved" if doubt else at_most,
        doubt=doubt,
    )
