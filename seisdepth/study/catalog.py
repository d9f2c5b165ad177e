"""The tables that pass between the steps, and the catalog at their end."""

import numpy as np
import pandas as pd

from seisdepth.depth.relative.spread import Z90
from seisdepth.study.settings import ChainSettings

BASIC = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
PICKS = ["event_id", "network", "station", "phase", "time", "weight", "cc"]

_INHERITED = ("event_type", "quality")  # what matches a blast is a blast
_BELOW_TOP = 0.5  # magnitude units
_SAME_EVENT = pd.Timedelta(seconds=1)


def anchor_candidates(
    events: pd.DataFrame, chain: ChainSettings, decided: set[str]
) -> pd.DataFrame:
    """Return the largest events, then those of unknown size, and all that the analyst decided."""
    large = events[~(events["magnitude"] < chain.anchor_magnitude)]
    if "relative_magnitude" in large:  # a first catalog ranks even the events without a magnitude
        rank = pd.to_numeric(events["relative_magnitude"], errors="coerce")
        large = large[large["magnitude"].notna() | (rank[large.index] >= rank.max() - _BELOW_TOP)]
    largest = large.sort_values("magnitude", ascending=False, kind="stable").head(chain.max_anchors)
    return events[events["event_id"].isin({*largest["event_id"], *decided})]


def with_detections(
    listed: pd.DataFrame,
    listed_picks: pd.DataFrame | None,
    found: pd.DataFrame,
    found_picks: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the catalog's events and the new ones, each once, and the picks of both.

    An event that both have keeps the catalog's id, place and magnitude.
    """
    left, right = (
        table[["event_id", "time"]].astype({"time": "datetime64[ns, UTC]"}).sort_values("time")
        for table in (found[~found["event_id"].isin(listed["event_id"])], listed)
    )
    twins = pd.merge_asof(left, right, on="time", direction="nearest", tolerance=_SAME_EVENT)
    names = dict(twins.dropna()[["event_id_x", "event_id_y"]].to_numpy())
    new = found[~found["event_id"].isin({*names, *listed["event_id"]})]
    more = [name for name in _INHERITED if name in listed]
    events = listed[BASIC + more].assign(new=False, template="")
    for _, part in new.groupby("generation"):
        parents = events.set_index("event_id")
        template = part["template"].map(lambda name: names.get(name, name))
        inherited = {name: template.map(parents[name]) for name in more}
        events = pd.concat([events, part[BASIC].assign(**inherited, new=True, template=template)])
    picks = found_picks.reindex(columns=PICKS).assign(
        event_id=found_picks["event_id"].map(lambda name: names.get(name, name))
    )
    if listed_picks is not None:
        picks = pd.concat([listed_picks[listed_picks["event_id"].isin(listed["event_id"])], picks])
    events = events.sort_values("time", kind="stable", ignore_index=True)
    return events, picks[PICKS].reset_index(drop=True)


def final_catalog(
    start: pd.DataFrame, anchors: pd.DataFrame, relocation: dict[str, pd.DataFrame], least: int
) -> pd.DataFrame:
    """Return every event at its best place, with what its depth rests on and whether it is `used`.

    If `least` events or more are anchored, only they are used: the others' depths are still those
    of the routine catalog, on average. All depths, given and returned, are below sea level.
    """
    events = start.set_index("event_id")
    own = anchors.set_index("event_id")
    own_error_km = (own["high_km"] - own["low_km"]) / (2 * Z90)
    errors = dict.fromkeys(["horizontal_error_km", "relative_error_km", "level_error_km"], np.nan)
    events = events.assign(
        catalog_depth_km=events["depth_km"].mask(events["new"]),
        depth_from=np.where(events["new"], "template", "catalog"),
        cluster=0,
        anchor=events.index.isin(own.index),
        **errors,
    )
    events.loc[own.index, "depth_km"] = own["depth_km"]
    events.loc[own.index, "depth_from"] = "depth phases"
    events.loc[own.index, "relative_error_km"] = own_error_km
    if relocation:
        moved = relocation["events"].set_index("event_id")
        # One model serves all anchors, so together they know the level no better than the best.
        level_km = np.maximum(
            own_error_km.groupby(moved["cluster"].reindex(own.index)).min(),
            relocation["clusters"].set_index("cluster")["anchor_error_km"].dropna(),
        )
        moved = moved.assign(
            horizontal_error_km=np.hypot(moved["east_error_km"], moved["north_error_km"]),
            relative_error_km=moved["depth_error_km"],
            level_error_km=moved["cluster"].map(level_km),
        )
        moved["depth_from"] = np.where(moved["level_error_km"].notna(), "anchored", "relocated")
        events["time"] = events["time"].dt.as_unit("ns")
        for name in (*BASIC[1:-1], "cluster", "depth_from", *errors):
            events.loc[moved.index, name] = moved[name]
    for name in events.index[events["depth_from"] == "template"]:
        template = name
        while events.at[template, "depth_from"] == "template":
            template = events.at[template, "template"]
        for column in BASIC[2:-1]:
            events.at[name, column] = events.at[template, column]
    events["depth_error_km"] = np.hypot(
        events["relative_error_km"], events["level_error_km"].fillna(0)
    )
    anchored = events["depth_from"].isin(["anchored", "depth phases"])
    events["used"] = anchored if anchored.sum() >= least else events["depth_from"] != "template"
    digits = {name: 3 for name in events if name.endswith("_km")}
    return events.round(digits | {"latitude": 6, "longitude": 6, "magnitude": 2}).reset_index()
