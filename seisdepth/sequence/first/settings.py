"""What an analyst may change in the making of a first catalog."""

from dataclasses import dataclass
from typing import Annotated

from seisdepth._settings import Checked, Within


@dataclass(frozen=True, kw_only=True)
class FirstCatalogSettings(Checked):
    """Settings of `first_catalog`. Those that are None follow from the network's width.

    Attributes
    ----------
    band_hz, trigger_snr
        A trigger is a rise in amplitude by this factor, in the lower or upper half of the band.
    min_picks, min_stations, min_pairs
        An event needs so many triggers, at so many stations, and both P and S at `min_pairs`.
        The last is waived unless more stations than that have horizontals, or given S picks.
    min_log_likelihood
        The natural logarithm of how much likelier its triggers must be as an event's than as the
        stations' stray ones. Each 3 less lets through some ten times as many chance events.
    tolerance_s
        How far a trigger may lie from its computed time: 0.4 s, and 1 s more for each 100 km.
    margin_km, max_depth_km
        Events are sought this far beyond the stations, by default half the network's width and
        20 to 100 km; and this deep, by default its width and 30 to 200 km.
    max_distance_km
        A station farther than this from an event takes no part in it.
    largest_magnitude
        That of the largest event, as known from elsewhere. Where no station has a response, the
        others take theirs from it.
    """

    band_hz: Annotated[tuple[float, float], Within(0.2, 400, "These are in Hz.")] = (2.0, 20.0)
    trigger_snr: Annotated[float, Within(1.8, 1000)] = 2.3
    min_picks: Annotated[int, Within(5, 1000)] = 6
    min_stations: Annotated[int, Within(3, 1000)] = 3
    min_pairs: Annotated[int, Within(0, 1000)] = 2
    min_log_likelihood: Annotated[float, Within(0, 1000)] = 20.0
    tolerance_s: Annotated[float, Within(0.02, 5)] | None = None
    margin_km: Annotated[float, Within(0, 500)] | None = None
    max_depth_km: Annotated[float, Within(1, 700)] | None = None
    max_distance_km: Annotated[float, Within(1, 1000)] = 250.0
    largest_magnitude: Annotated[float, Within(-5, 10)] | None = None
