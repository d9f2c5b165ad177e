"""Real records of a surface source, with depth phases of a known depth added to them."""

from dataclasses import replace

import numpy as np
from obspy import Stream

from seisdepth.earth.source import double_couple, radiation
from seisdepth.records import EventRecords

VP, VS, VN = 5.9, 3.42, 8.05  # km/s: a uniform crust that is no model of ours


def with_depth_phases(
    records: EventRecords, depth_km: float, seed: int, *, whole: bool = True, even: bool = False
) -> EventRecords:
    """Return the vertical records at 200-900 km as a buried double couple would have made them.

    Each record is added to itself at the delays of pPn and sPn, with the sizes of a random
    mechanism, which vary by a third from station to station, as do the delays by 2 %. Unless
    `whole`, only the first three seconds of Pn are repeated, and not its coda. If `even`, all
    stations get the same phases.
    """
    rng = np.random.default_rng([seed, 14])
    eta_p, eta_s = np.sqrt(np.array([VP, VS]) ** -2 - VN**-2)
    p_deg, s_deg = np.degrees(np.arcsin([VP / VN, VS / VN]))
    tensor = double_couple(*rng.uniform([0, 25, -180], [360, 90, 180]))
    common = rng.uniform([0.4, 0.6], [0.8, 1.2]) * rng.choice([-1, 1], 2)
    stream, geometry = Stream(), records.geometry
    for trace in records.stream.select(component="Z").copy():
        station = geometry.loc[f"{trace.stats.network}.{trace.stats.station}"]
        if not 200 <= station["distance_km"] <= 900:
            continue
        direct, up = radiation(tensor, [p_deg, 180 - p_deg], station["azimuth_deg"])[0]
        shear = radiation(tensor, 180 - s_deg, station["azimuth_deg"])[1]
        sizes = np.array([-0.5 * up, 1.3 * shear]) / np.copysign(np.hypot(direct, 0.5), direct)
        sizes = common if even else (sizes * rng.normal(1, 0.33, 2)).clip(-1.5, 1.5)
        delays_s = (
            depth_km * np.array([2 * eta_p, eta_p + eta_s]) * rng.normal(1, 0.02 * (not even))
        )
        data, time_s = trace.data - np.mean(trace.data), trace.times()
        wave = data
        if not whole:
            pn_s = records.event.time - trace.stats.starttime + station["distance_km"] / VN + 6.5
            wave = data * np.clip(2.5 - np.abs(time_s - pn_s - 1), 0, 1)
        for size, delay_s in zip(sizes, delays_s, strict=True):
            data = data + size * np.interp(time_s - delay_s, time_s, wave)
        trace.data = data
        stream += trace
    return replace(records, stream=stream)
