"""Writing the input of hypoDD and GrowClust, which share `dt.cc`.

Events come with a whole `number` and stations with a `name` of 3 to 5 letters and digits, since
neither program takes more. Times name them as `one`, `two` and `name`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.earth.model import VelocityModel

_MOST_LAYERS = 30  # that fit on one of hypoDD's lines of 220 characters
_FIXED = {"": 0, "z": 1, "zt": 2, "xyz": 3, "xyzt": 4, "t": 5, "xy": 6}
_ROWS_AT_ONCE = 200_000


def _write(path: Path, lines: Iterable[str]) -> None:
    with (
        atomic_path(path) as temporary,
        temporary.open("w", encoding="ascii", newline="\n") as file,
    ):
        file.writelines(lines)


def write_times(times: pd.DataFrame, path: Path, *, picked: bool) -> None:
    """Write `dt.cc`, or with `picked` the `dt.ct` of times that have the first one's `travel_s`."""
    times = times.sort_values(["one", "two"], kind="stable")
    pairs = times[["one", "two"]].to_numpy()
    heads = np.full(len(times), "", dtype=object)
    first = np.flatnonzero(np.diff(pairs, axis=0, prepend=-1).any(axis=1))
    heads[first] = [
        f"# {one} {two}{'' if picked else ' 0.0'}\n" for one, two in pairs[first].tolist()
    ]
    seconds = [times["travel_s"], times["travel_s"] - times["dt_s"]] if picked else [times["dt_s"]]
    columns = [
        np.asarray(c) for c in (heads, times["name"], *seconds, times["weight"], times["phase"])
    ]
    form = f"%s%-5s{' %9.5f' * len(seconds)} %.4f %s\n"

    def lines() -> Iterator[str]:
        for start in range(0, len(times), _ROWS_AT_ONCE):
            parts = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
            yield "".join(map(form.__mod__, zip(*parts, strict=True)))

    _write(path, lines())


def write_lists(events: pd.DataFrame, stations: pd.DataFrame, folder: Path) -> None:
    """Write hypoDD's `event.dat` and `station.dat`, and GrowClust's `evlist.txt` and `stlist.txt`.

    The origin times must be in whole hundredths of a second.
    """
    rows = list(events.fillna({"magnitude": 0}).itertuples())
    tails = [
        f"{e.latitude:10.6f} {e.longitude:11.6f} {e.depth_km:8.4f} {e.magnitude:5.2f} 0.0 0.0 0.0 "
        f"{e.number:9d}"
        for e in rows
    ]
    flags = [f" {_FIXED.get(e.fixed, 0)}" if "fixed" in events else "" for e in rows]
    hundredths = [f"{e.time.microsecond // 10_000:02d}" for e in rows]
    both = list(zip(rows, hundredths, tails, flags, strict=True))
    _write(folder / "event.dat", (f"{e.time:%Y%m%d %H%M%S}{c} {t}{f}\n" for e, c, t, f in both))
    _write(folder / "evlist.txt", (f"{e.time:%Y %m %d %H %M %S}.{c} {t}\n" for e, c, t, _ in both))
    sites = [
        f"{s.name:<7} {s.latitude:10.6f} {s.longitude:11.6f} {s.elevation_m:7.1f}\n"
        for s in stations.itertuples()
    ]
    _write(folder / "station.dat", sites)
    _write(folder / "stlist.txt", sites)


def write_hypodd_control(
    folder: Path,
    values: Mapping[str, float],
    stages: Sequence[Mapping[str, float]],
    model: VelocityModel,
) -> None:
    """Write `hypoDD.inp` of version 2. Gradients become at most 30 uniform layers."""
    for change in (0.01, 0.02, 0.04, 0.08, 0.16, 1):
        if (layers := model.uniform_layers(change)).top_km.size <= _MOST_LAYERS:
            break
    shown = slice(_MOST_LAYERS)

    def block(names: str, rows: Iterable[Mapping[str, float]] = (values,)) -> list[str]:
        return [f"* {names}", *(" ".join(f"{row[n]:.5g}" for n in names.split()) for row in rows)]

    lines = [
        "hypoDD_2",
        "* Input: correlation times, catalog times, events, stations",
        *("dt.cc", "dt.ct", "event.dat", "station.dat"),
        "* Output",
        *(f"hypoDD.{suffix}" for suffix in ("loc", "reloc", "sta", "res", "src")),
        *block("IDAT IPHA DIST"),
        *block("OBSCC OBSCT MINDIST MAXDIST MAXGAP"),
        *block("ISTART ISOLV IAQ NSET"),
        *block(" ".join(stages[0]), stages),
        *("* IMOD, then the layers' tops, Vp and Vp/Vs", "1"),
        *(
            " ".join(f"{value:.5g}" for value in column[shown]) + " -9"
            for column in (layers.top_km.round(3), layers.vp_km_s, layers.vp_km_s / layers.vs_km_s)
        ),
        *("* CID", "0", "* ID"),
    ]
    _write(folder / "hypoDD.inp", (f"{line}\n" for line in lines))


def write_growclust_control(
    folder: Path, model: VelocityModel, deepest_km: float, farthest_km: float
) -> None:
    """Write `growclust.inp` and `vzmodel.txt`, for events and stations within some limits."""
    floor_km = 1.5 * deepest_km + 10
    base_km = np.append(model.top_km[1:], max(model.top_km[-1], floor_km) + 50)
    points = []
    for top, base in zip(model.top_km, base_km, strict=True):
        for depth, inside in ((top, top), (base, base - 1e-6)):
            vp, vs = (model.speed_km_s(wave, inside) for wave in ("P", "S"))
            points.append(f"{depth:8.3f} {vp:7.4f} {vs:7.4f}\n")
    _write(folder / "vzmodel.txt", points)
    reach_km = np.ceil(farthest_km + 20)
    entries = {
        "evlist_fmt, fin_evlist": "1\nevlist.txt",
        "stlist_fmt, fin_stlist": "1\nstlist.txt",
        "xcordat_fmt and tdif_fmt, fin_xcordat": "1 12\ndt.cc",
        "fin_vzmdl, fout_vzfine, fout_pTT, fout_sTT": "vzmodel.txt\nvzfine.txt\ntt.pg\ntt.sg",
        "vpvs_factor, rayparam_min": "1.732 0.0",
        "tt_dep0, tt_dep1, tt_ddep": f"0. {floor_km:.0f}. {np.ceil(floor_km / 19) / 10:.1f}",
        "tt_del0, tt_del1, tt_ddel": f"0. {reach_km:.0f}. {np.ceil(reach_km / 200):.0f}.",
        "rmin (a weight is a coefficient squared), delmax, rmsmax": f"0.36 {reach_km - 10:.0f} 0.2",
        "rpsavgmin, rmincut, ngoodmin, iponly": "0 0 0 0",
        "nboot, nbranch_min": "0 1",
        "fout_cat, fout_clust, fout_log, fout_boot": "\n".join(
            f"out.growclust_{suffix}" for suffix in ("cat", "clust", "log", "boot")
        ),
    }
    _write(folder / "growclust.inp", (f"* {names}\n{text}\n" for names, text in entries.items()))
