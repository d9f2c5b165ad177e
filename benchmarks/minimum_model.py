"""The minimum 1-D model: synthetic networks against their truth, and Calaveras."""

import time
import warnings

import numpy as np

from _report import Row, publish, reference_data
from seisdepth.datasets import local_network
from seisdepth.io.events import read_events
from seisdepth.location import minimum_model

NETWORKS = 5


def misses_km(fit, truth):
    events = fit.locations.events
    true_km = truth.set_index("event_id")["depth_km"][events["event_id"]].to_numpy()
    held = (events["low_km"] <= true_km) & (true_km <= events["high_km"])
    return events["depth_km"].to_numpy() - true_km, held.to_numpy()


def synthetic():
    errors, sigmas, misses, named = [], [], [], []
    for seed in range(NETWORKS):
        scene = local_network(seed=10 + seed)
        fit = minimum_model(scene.picks, scene.stations, scene.model)
        sampled = scene.true_model.top_km < scene.truth["depth_km"].max()
        for wave in "ps":
            found, true = (getattr(m, f"v{wave}_km_s") for m in (fit.model, scene.true_model))
            errors += [*np.abs(found / true - 1)[sampled]]
            sigmas += [*(np.abs(found - true) / fit.layers[f"v{wave}_spread_km_s"])[sampled]]
        named += [*~fit.layers["vp_resolved"][fit.layers["p_rays"] == 0]]
        misses.append(misses_km(fit, scene.truth))
    miss_km, held = np.abs(np.concatenate(misses, axis=1))
    speeds = f"{100 * np.median(errors):.1f} % at the median, {100 * max(errors):.1f} % at most"
    median_km, most_km = np.percentile(miss_km, [50, 90])
    depths = f"{median_km:.2f} km at the median, {most_km:.2f} km at 90 %"
    return [
        Row("Synthetic: error of the sampled layers' speeds", speeds, "2 %", max(errors) <= 0.02),
        Row("Those within two spreads of the truth", f"{100 * np.mean(np.less(sigmas, 2)):.0f} %"),
        Row("Layers without rays that are named unresolved", f"{sum(named)} of {len(named)}"),
        Row("Error of the depths", depths, "0.5 km", median_km <= 0.5),
        Row("90 % intervals that hold the true depth", f"{100 * held.mean():.0f} %"),
    ]


def calaveras(folder):
    rows, picks = [], folder / "Calaveras.pha"
    for name, model in (("hypoDD's model", folder / "hypoDD.inp"), ("no model", None)):
        start = time.process_time()
        fit = minimum_model(picks, folder / "station.dat", model)
        took = time.process_time() - start
        miss_km = np.median(misses_km(fit, read_events(picks))[0])
        ends_km = miss_km + fit.starts["depth_shift_km"]
        rms = f"{fit.start_rms_s:.3f} s to {fit.rms_s:.3f} s, in {took:.0f} CPU s"
        depths = (
            f"{miss_km:+.1f} ± {fit.depth_error_km:.1f} km; the starts end at "
            f"{ends_km.min():+.1f} to {ends_km.max():+.1f} km"
        )
        rows += [
            Row(f"Calaveras from {name}: median RMS", rms, "lower", fit.rms_s < fit.start_rms_s),
            Row("Depths less the network's, median", depths, "1.5 km", abs(miss_km) <= 1.5),
        ]
    return rows


def main() -> None:
    warnings.simplefilter("ignore")
    rows = synthetic() + calaveras(reference_data() / "location" / "calaveras")
    method = f"""Each of {NETWORKS} synthetic networks has 150 events at 18 stations with delays,
        wild picks, patches of faster and slower rock, and a start whose layers are 5-10 % wrong.
        Calaveras is one cluster, 2 km long, with few S picks and one station within 10 km. Its
        picks hold the common depth loosely, so agreement with the network owes something to
        chance."""
    publish("Minimum 1-D model", method, rows)


if __name__ == "__main__":
    main()
