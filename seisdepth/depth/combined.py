"""Run every depth method that an event's records allow, and give one answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.depth.methods import METHODS, method_named
from seisdepth.depth.picked.run import with_picked_phases
from seisdepth.depth.recipe import Recipe
from seisdepth.depth.verdict import combine_depths
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords


def find_depth(
    records: EventRecords | str | Path,
    methods: str | Iterable[str] = tuple(METHODS),
    *,
    settings: Mapping[str, Any] | None = None,
    mechanism: Mechanism | None = None,
    profile: VelocityModel | None = None,
    progress: Callable[[DepthEstimate], object] | None = None,
) -> CombinedDepth:
    """Find an earthquake's depth from whatever its records show.

    Parameters
    ----------
    records
        An event's records, or the folder that holds them.
    methods
        Some of `arrivals`, `pn`, `crustal`, `teleseismic` and `mechanism`. One that has no
        station to work with says so in its own result, and has no say in the answer.
    settings
        By method, as in `{"pn": PnSettings(band_hz=(0.8, 3))}`.
    mechanism
        By default the event's. Without one, the depth phases use what the `mechanism` method
        finds, with the mechanisms that fit nearly as well; failing that, they try all.
    profile
        The crust at the epicentre, for the Pn method; see `pn_depth`.
    progress
        Called with each method's result, as it ends.

    Returns
    -------
    CombinedDepth
        The one answer, with each method's own under `methods`. It is unresolved, with the reason,
        where the records cannot tell.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.pn_event(6, depth_km=11, stations=12, snr=20, mechanism_known=True)
    >>> result = find_depth(scene.records)
    >>> result.low_km < 11 < result.high_km, result.method
    (True, 'pn')
    >>> result.write("results", figures=())
    """
    chosen = [method_named(name) for name in ([methods] if isinstance(methods, str) else methods)]
    given = {method_named(name).name: each for name, each in (settings or {}).items()}
    records = as_records(records)
    mechanism = mechanism or records.event.mechanism
    known = Known(records=records, mechanisms=(mechanism,) if mechanism else (), profile=profile)
    results: dict[str, DepthEstimate] = {}
    for method in sorted(set(chosen), key=lambda method: (method.stage, method.name)):
        result = method.run(known, given.get(method.name) or method.settings())
        result = replace(result, ground_elevation_m=records.ground_elevation_m)
        results[method.name] = result
        if progress:
            progress(result)
        known = method.pass_on(replace(known, found=dict(results)), result)
    results = {name: results[name] for name in METHODS if name in results}
    answer = combine_depths(with_picked_phases(records, results, profile, only=results))
    recipe = Recipe(
        records=replace(records, event=replace(records.event, mechanism=mechanism)),
        methods=tuple(results),
        settings=given,
        profile=profile,
    )
    return replace(answer, mechanisms=known.mechanisms, _recipe=recipe)
