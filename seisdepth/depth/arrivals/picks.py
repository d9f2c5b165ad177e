"""An event's table of picks: the user's own, and a picker's where the user has none."""

from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.depth.arrivals.doubts import pick_in_doubt
from seisdepth.depth.arrivals.picking import Picking
from seisdepth.depth.arrivals.settings import ArrivalSettings
from seisdepth.errors import InputError, warn
from seisdepth.io.events import read_picks
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords

COLUMNS = ["event_id", "network", "station", "phase", "time", "weight", "error_s", "polarity"]
COLUMNS += ["automatic"]


def pick_arrivals(
    records: EventRecords | str | Path, settings: ArrivalSettings | None = None
) -> pd.DataFrame:
    """Pick P and S on an event's records, with their errors and first motions.

    Parameters
    ----------
    records
        An event's records, or the folder that holds them.
    settings
        The band, the farthest station, or a picker of your own.

    Returns
    -------
    pandas.DataFrame
        The records' own picks, and ours for each station and wave that has none: `event_id`,
        `network`, `station`, `phase`, `time`, `weight`, `error_s` (one standard error),
        `polarity` (1 for up, -1 for down, 0 if unknown) and `automatic`.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.regional_event(1, depth_km=11, stations=6, distance_km=(10, 120))
    >>> picks = pick_arrivals(scene.records)
    >>> sorted(set(picks["phase"]))
    ['P', 'S']
    """
    records, settings = as_records(records), settings or ArrivalSettings()
    picking, doubt = pick_in_doubt(records, settings)
    if doubt:
        warn(doubt)
    return merged_picks(records, settings, picking)


def merged_picks(
    records: EventRecords, settings: ArrivalSettings, picking: Picking
) -> pd.DataFrame:
    """Return the records' picks, with those of the settings' picker, or else with ours."""
    found = _by_function(records, settings) if settings.picker else _table(records, picking)
    found = completed(found.assign(event_id=records.event.event_id, automatic=True))
    if records.picks is None or records.picks.empty:
        return found
    given = completed(records.picks)
    taken = set(zip(codes_of(given), first_waves(given), strict=True))
    free = [key not in taken for key in zip(codes_of(found), first_waves(found), strict=True)]
    return pd.concat([given, found[free]], ignore_index=True) if any(free) else given


def codes_of(picks: pd.DataFrame) -> list[str]:
    """Return each pick's `NET.STA`."""
    return [f"{net}.{sta}" for net, sta in zip(picks["network"], picks["station"], strict=True)]


def first_waves(picks: pd.DataFrame) -> list[str]:
    """Return P or S for each pick that may be of a first arrival, and '' for any other."""
    waves = picks["phase"].astype(str).str.extract(r"^\s*[IEie]?([PpSs])[gnbGNB1*]?\s*$")[0]
    return list(waves.fillna("").str.upper())


def seconds_after(records: EventRecords, picks: pd.DataFrame) -> np.ndarray:
    """Return each pick's time after the origin time."""
    return (picks["time"] - _origin(records)).dt.total_seconds().to_numpy()


def _origin(records: EventRecords) -> pd.Timestamp:
    return pd.Timestamp(records.event.time.ns, tz="UTC")


def _table(records: EventRecords, picking: Picking) -> pd.DataFrame:
    keys = [(code, wave) for code in picking.stations.index for wave in "PS"]
    keys = [key for key in keys if key in picking.onsets]
    time_s, error_s, _, polarity = np.reshape([picking.onsets[key] for key in keys], (-1, 4)).T
    table = picking.stations.loc[[code for code, _ in keys], ["network", "station"]]
    return table.reset_index(drop=True).assign(
        phase=[wave for _, wave in keys],
        time=_origin(records) + pd.to_timedelta(time_s.round(3), unit="s"),
        error_s=error_s.round(3),
        polarity=polarity,
    )


def _by_function(records: EventRecords, settings: ArrivalSettings) -> pd.DataFrame:
    assert settings.picker is not None
    table = settings.picker(records)
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The picker returned a {type(table).__name__}. Let it return a DataFrame with "
            "network, station, phase and time."
        )
    if table.empty:
        return pd.DataFrame(columns=COLUMNS[:5])
    table = read_picks(table)
    networks = records.stations.drop_duplicates("station").set_index("station")["network"]
    known = table["station"].map(networks).fillna("")
    return table.assign(network=table["network"].where(table["network"] != "", known))


def completed(picks: pd.DataFrame) -> pd.DataFrame:
    """Return picks with all of our columns, each of its own type, and then any others."""
    others = [name for name in picks if name not in (*COLUMNS, "file", "line")]
    table = picks.reindex(columns=[*COLUMNS, *others]).reset_index(drop=True)
    table = table.astype(dict.fromkeys(COLUMNS[:4], str))
    numbers = table[["weight", "error_s", "polarity"]].apply(pd.to_numeric, errors="coerce")
    return table.assign(
        time=pd.to_datetime(table["time"], utc=True).dt.as_unit("ns"),
        weight=numbers["weight"].astype(float).fillna(1.0),
        error_s=numbers["error_s"].astype(float).where(lambda error: error > 0),
        polarity=np.sign(numbers["polarity"].astype(float).fillna(0)).astype(int),
        automatic=table["automatic"].astype(str).str.lower().isin(["true", "1", "1.0", "yes"]),
    )
