"""What can be chosen in location, in making differential times, and in relocation."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated

from seisdepth._settings import Band, Checked, Count, Fraction, NotNegative, Whole, Within
from seisdepth.errors import InputError

_DATUM = Within(-12_000, 9000)


@dataclass(frozen=True, kw_only=True)
class LocationSettings(Checked):
    """Settings of `locate`.

    Attributes
    ----------
    p_error_s, s_error_s
        Standard error of a pick of weight 1. One of weight 0.5 has twice the error.
    model_error
        Standard error of a computed time, as a fraction of it. It gives far stations less say.
    max_depth_km
        The deepest trial depth.
    max_distance_km
        Stations farther than this from the epicentre, as all picks place it, are not used.
    datum_m
        Elevation of the model's surface, from which depths are counted.
    solve_delays
        Find a P and an S delay for each station, together with the hypocentres.
    delay_error_s
        How large the delays are expected to be. They are drawn towards 0, or the given ones.
    shared_error
        Scales the errors of the model that an event's picks share, such as a crust that is 6 %
        too slow; they also grow with `model_error`, and follow the model's spread if it has one.
        With 0, the intervals leave out any bias of the model.
    """

    p_error_s: Annotated[float, Within(1e-5, 100)] = 0.05
    s_error_s: Annotated[float, Within(1e-5, 100)] = 0.1
    model_error: Annotated[float, Within(0, 0.5)] = 0.01
    max_depth_km: Annotated[float, Within(1, 800)] = 300.0
    max_distance_km: Annotated[float, Within(0.01, 3000)] = 1000.0
    datum_m: Annotated[float, _DATUM] = 0.0
    solve_delays: bool = False
    delay_error_s: Annotated[float, Within(1e-5, 100)] = 0.3
    shared_error: Annotated[float, Within(0, 5)] = 1.0


@dataclass(frozen=True, kw_only=True)
class ModelSettings(Checked):
    """Settings of `minimum_model`.

    Attributes
    ----------
    layers_km
        The depths of the layers' tops, in place of the starting model's. Its Moho is kept.
    starts
        The model as given; then faster, slower, steeper and flatter; and then changed at random.
    speed_error, vp_vs_error
        How wrong the start's speeds and Vp/Vs may be, as fractions at one standard deviation: of
        the whole crust, and as much again of each layer. They damp the solution, and set how far
        apart the starts lie.
    low_velocity_layers
        Let a layer become slower than the one above it, where the start has it no slower.
    max_gap_deg, min_picks, max_events
        The events that shape the model: those that the stations surround, with picks enough,
        and of too many, those with the most picks. All are located in it at the end.
    max_iterations
        Of each start.
    location
        The picks' errors, the size of the delays, the datum and the limits, as in `locate`.
    """

    layers_km: tuple[float, ...] = ()
    starts: Annotated[int, Within(1, 100)] = 5
    speed_error: Annotated[float, Within(0.001, 0.3, "It is a fraction, as 0.1 for 10 %.")] = 0.1
    vp_vs_error: Annotated[float, Within(0.001, 0.3, "It is a fraction, as 0.1 for 10 %.")] = 0.025
    low_velocity_layers: bool = False
    max_gap_deg: Annotated[float, Within(0, 360)] = 180.0
    min_picks: Annotated[int, Within(5)] = 8
    max_events: Annotated[int, Within(5, 5000)] = 500
    max_iterations: Annotated[int, Within(2, 1000)] = 30
    location: LocationSettings = field(default_factory=LocationSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            tops = tuple(map(float, self.layers_km))
        except (TypeError, ValueError):
            tops = (math.nan,)
        if len(tops) > 100 or not all(0 <= a < b <= 801 for a, b in pairwise([*tops, 801])):
            raise InputError(
                f"layers_km={self.layers_km} cannot be used. Give up to 100 depths of layers' "
                "tops, in km and from the surface down."
            )
        object.__setattr__(self, "layers_km", tops)


@dataclass(frozen=True, kw_only=True)
class PairSettings(Checked):
    """Settings of `times_from_picks`, with ph2dt's names for them.

    Attributes
    ----------
    min_weight
        MINWGHT: lighter picks are left out.
    max_distance_km
        MAXDIST: from a pair to a station.
    max_separation_km
        MAXSEP: between the events of a pair.
    max_neighbours
        MAXNGH: how many strong neighbours are sought for each event, the nearest first.
    min_links
        MINLNK: the times that make a neighbour strong.
    min_times, max_times
        MINOBS and MAXOBS: for each pair. The nearest stations are kept.
    """

    min_weight: NotNegative = 0.0
    max_distance_km: NotNegative = 500.0
    max_separation_km: NotNegative = 10.0
    max_neighbours: Count = 15
    min_links: Count = 8
    min_times: Count = 4
    max_times: Count = 50


@dataclass(frozen=True, kw_only=True)
class CorrelationSettings(Checked):
    """Settings of `times_from_waveforms`; the defaults are those of Yao et al. (2020).

    Attributes
    ----------
    p_window_s, s_window_s, clipped_window_s
        Start and end of each window, from the arrival.
    min_p_cc, min_s_cc
        A time is kept if its correlation coefficient is above this. A matched filter's pick is
        kept if its `cc` reaches the lower of the two.
    min_snr
        A window is used if it has this many times the energy of the record before it. A weaker
        one holds the noise, or the coda of an earlier event, rather than an arrival.
    min_times
        A pair with fewer times is dropped.
    max_lag_s, clipped_max_lag_s
        How far a time may lie from what the picks, or the catalog, predict.
    clipped
        Ids of events to treat as clipped at every station. Flat-topped records are found anyway.
    max_separation_km, max_neighbours
        Each event is compared with at most so many of the nearest, within that distance.
    """

    band_hz: Band = (2.0, 16.0)
    p_window_s: Annotated[tuple[float, float], Within(-60, 60)] = (-0.32, 0.96)
    s_window_s: Annotated[tuple[float, float], Within(-60, 60)] = (-0.64, 1.92)
    min_p_cc: Fraction = 0.8
    min_s_cc: Fraction = 0.7
    min_times: Count = 4
    max_lag_s: Annotated[float, Within(0.001, 10)] = 0.5
    clipped: tuple[str, ...] = ()
    clipped_window_s: Annotated[tuple[float, float], Within(-60, 60)] = (-0.22, 0.08)
    clipped_rate_hz: Annotated[float, Within(10, 20_000)] = 500.0
    clipped_max_lag_s: Annotated[float, Within(0.001, 10)] = 0.15
    max_separation_km: NotNegative = 10.0
    max_neighbours: Count = 100
    min_snr: Annotated[float, Within(0, 1e6)] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("p_window_s", "s_window_s", "clipped_window_s"):
            self._require_about_arrival(name, least_after_s=0.001)


@dataclass(frozen=True, kw_only=True)
class Weighting(Checked):
    """How one kind of differential time counts in one stage.

    Attributes
    ----------
    p, s
        Factors on the weights of P and S times. 0 leaves them out of the stage.
    cutoff
        Weights fall to 0 at this residual: in robust standard deviations if it is 1 or more, and
        in seconds otherwise.
    max_separation_km
        Weights fall to 0 at this distance between the events.
    """

    p: NotNegative = 1.0
    s: NotNegative = 0.5
    cutoff: Annotated[float, Within(1e-6)] | None = None
    max_separation_km: Annotated[float, Within(1e-6)] | None = None


@dataclass(frozen=True, kw_only=True)
class Stage(Checked):
    """Some iterations with the same weighting: one line of hypoDD's table.

    `damping` is on the scale of hypoDD's DAMP. None chooses it to suit the cluster.
    """

    iterations: Annotated[int, Within(0, 1000)] = 5
    picks: Weighting = field(default_factory=Weighting)
    correlation: Weighting = field(default_factory=Weighting)
    damping: NotNegative | None = None


@dataclass(frozen=True, kw_only=True)
class RelocationSettings(Checked):
    """Settings of `relocate`, with hypoDD's names for them.

    Attributes
    ----------
    stages
        None chooses them for each cluster. With given stages, a time whose weight falls to 0 is
        gone for good, as in hypoDD; with chosen ones it may come back.
    min_links
        OBSCC + OBSCT: the times that join two events into a cluster. 0 makes one cluster of all.
    min_arrivals
        An event is relocated if so many of its P and S arrivals have differential times, and three
        quarters as many fit at the end. None asks for 8, or in a small network two thirds of the
        most that any event has. With 0 every linked event is kept, as in hypoDD.
    max_stray_km
        Nor is it relocated if it ends this much farther than it began from most of the events that
        it correlates with, since waveforms match only within a few wavelengths.
    cluster
        CID: relocate only this cluster; 1 is the largest.
    max_distance_km
        DIST: from a cluster's centroid to a station.
    pair_distance_km, max_gap_deg
        MINDIST and MAXDIST from a pair to a station, and MAXGAP among a pair's stations.
    start_at_centroid
        ISTART=1: forget the starting locations, but for their mean.
    hold_centroid
        Keep each cluster's mean place and time, about which differential times say little.
    remove_airquakes
        IAQ=1: drop an event that would leave the ground. Otherwise it keeps its last depth.
    resamples, seed
        Of the bootstrap. With 0 resamples there are no errors.
    datum_m
        Elevation of the model's surface, from which depths are counted.
    """

    stages: tuple[Stage, ...] | None = None
    min_links: Whole = 4
    min_arrivals: Whole | None = None
    max_stray_km: Annotated[float, Within(0, above=True)] = 3.0
    cluster: Count | None = None
    max_distance_km: NotNegative = math.inf
    pair_distance_km: tuple[float, float] = (0.0, math.inf)
    max_gap_deg: NotNegative = 360.0
    start_at_centroid: bool = False
    hold_centroid: bool = True
    remove_airquakes: bool = False
    resamples: Annotated[int, Within(0, 10_000)] = 100
    seed: Whole = 0
    datum_m: Annotated[float, _DATUM] = 0.0
    pairs: PairSettings = field(default_factory=PairSettings)
    correlation: CorrelationSettings = field(default_factory=CorrelationSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stages is not None and not sum(stage.iterations for stage in self.stages):
            raise InputError("The stages hold no iteration. Give one, or None to have them chosen.")
