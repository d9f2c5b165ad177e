"""RAYINVR's `r.in`: the shots, the rays of each phase, and what else bears on the times."""

import difflib
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.formats.namelist import Namelist, read_namelists
from seisdepth.io.formats.rayinvr_text import Place, write_lines
from seisdepth.refraction.cells import layer_edges_km
from seisdepth.refraction.model import ProfileModel, Smoothing
from seisdepth.refraction.profile import KINDS, SAME_SHOT_KM, Profile, RayGroup, Shot, TraceSettings

# Each setting of the two groups that bear on rays is honoured, or only steers RAYINVR's own search.
_KNOWN = {
    "trapar": """ishot xshot zshot ray iraysl irayt amin amax aamin aamax istop idiff crit nrbnd
        rbnd ncbnd cbnd frbnd pois poisl poisb poisbl ibsmth npbnd nbsmth insmth xminns xmaxns
        nray i2pt imodf iturn isrch space nsmax nsmin stol xsmax step smin smax hws nhray n2pt
        x2pt ifast ntan aainc""",
    "invpar": "ivray ximax invr ttunc velunc bndunc",
}
_ONLY_DRAWN = ("pltpar", "axepar", "amppar", "dmppar")
_UNSET = -1000  # a depth or a place under this is RAYINVR's mark for "not given"


def _phases(picks: pd.DataFrame, shot: Shot, direction: int) -> np.ndarray:
    here = np.abs(picks["shot_x_km"].to_numpy() - shot.x_km) <= SAME_SHOT_KM
    return picks["phase"].to_numpy()[here & (picks["direction"].to_numpy() == direction)]


class Control:
    """The settings of an `r.in`. One that might change times and is not known here is refused."""

    def __init__(self, path: str | Path) -> None:
        self.groups = read_namelists(path)
        start = Place(str(path), 1, 1)
        if "trapar" not in self.groups:
            start.fail("there is no &trapar group with shots and rays in it. Is this an r.in?")
        for name, group in self.groups.items():
            if name in _ONLY_DRAWN:
                continue
            if name not in _KNOWN:
                group.place.fail(f"&{name} is not supported, and may change the times. Remove it.")
            known = _KNOWN[name].split()
            for unknown in (setting for setting in group.settings if setting not in known):
                like = difflib.get_close_matches(unknown, known, 1, 0.75)
                group.settings[unknown].place.fail(
                    f"{unknown} in &{name} is not supported, and may change the times. "
                    + (f"Remove it, or is {like[0]} meant?" if like else "Remove it.")
                )
        self.rays = self.groups["trapar"]
        self.inversion, self.axes, self.amplitudes = (
            self.groups.get(name, Namelist(start)) for name in ("invpar", "axepar", "amppar")
        )

    def profile(self, model: ProfileModel, picks: pd.DataFrame) -> Profile:
        """Return the profile that these settings make of a model and its picks."""
        rays, shots = self.rays, self._shots()
        bridge = self.inversion.number("ximax", -1)
        settings = TraceSettings(
            bridge_km=None if bridge < 0 else bridge or model.width_km,
            usual_angles_deg=(rays.number("aamin", 5), rays.number("aamax", 85)),
            total_reflection=rays.switch("istop", 1, range(3)) == 0,
            diffraction=rays.switch("idiff", 0, range(3)),
            critical_deg=rays.number("crit", 1),
        )
        groups = self._aimed(list(self._groups(model, len(shots))), shots, picks)
        model = replace(self._with_rock(model), smoothing=self._smoothing())
        return Profile(model=model, picks=picks, shots=shots, groups=groups, settings=settings)

    def _shots(self) -> tuple[Shot, ...]:
        x, z = self.rays.numbers("xshot"), self.rays.numbers("zshot")
        codes, sides = self.rays.integers("ishot"), {0: (), -1: (-1,), 1: (1,), 2: (-1, 1)}
        for index in (index for index, code in codes.items() if code not in sides):
            self.rays.at("ishot", index).fail(f"ishot is {codes[index]}. Give -1, 0, 1 or 2.")
        last = max([*x, *(index for index, code in codes.items() if code), 0])
        return tuple(
            Shot(x.get(i, 0.0), z[i] if z.get(i, -1e4) > _UNSET else None, sides[codes.get(i, 0)])
            for i in range(last + 1)
        )

    def _taken(self, counts: str, values: str, groups: int) -> Iterator[tuple[int, ...]]:
        """Yield each group's share of one list, whose sizes another list gives."""
        sizes, given, start = self.rays.integers(counts), self.rays.integers(values), 0
        for index in range(groups):
            share = range(start, start := start + max(sizes.get(index, 0), 0))
            if any(i not in given for i in share):
                cause = f"{counts} asks for more of {values} than it has. Complete {values}."
                self.rays.at(counts, index).fail(cause)
            yield tuple(given[i] for i in share)

    def _groups(self, model: ProfileModel, shots: int) -> Iterator[RayGroup]:
        rays, codes = self.rays, self.rays.numbers("ray")
        total = len(list(takewhile(lambda i: codes.get(i, 0) >= 1, count())))
        if not total:
            rays.at("ray").fail("no ray is asked for. List codes, as in ray=1.1,1.2.")
        phases, floating = self.inversion.integers("ivray"), rays.integers("frbnd")
        chosen = rays.integers("irayt") if rays.switch("iraysl", 0, range(2)) else {}
        sizes = rays.integers("nray")
        turns = zip(
            self._taken("nrbnd", "rbnd", total), self._taken("ncbnd", "cbnd", total), strict=True
        )
        for index, (reflections, conversions) in enumerate(turns):
            layer, kind = divmod(round(10 * codes[index]), 10)
            if kind >= len(KINDS):
                cause = f"ray code {codes[index]:g} is not supported. End it in .0, .1, .2 or .3."
                rays.at("ray", index).fail(cause)
            if not 0 <= floating.get(index, 0) <= len(model.reflectors):
                rays.at("frbnd", index).fail(
                    f"frbnd asks for floating reflector {floating[index]}, and "
                    f"{len(model.reflectors)} were found. Put f.in beside the model."
                )
            if 0 in reflections or not all(0 <= hit < 63 for hit in conversions):
                name = "rbnd" if 0 in reflections else "cbnd"
                rays.at(name).fail(f"{name} names a boundary that cannot be. Check its values.")
            if kind == 0 and rays.number("istop", 1) < 2:
                layer = len(model.layers)
            pairs = [(shot, side) for shot in range(shots) for side in (-1, 1)]
            on = [pair for i, pair in enumerate(pairs) if chosen.get(i * total + index, 1)]
            if kind != 3 and sizes.get(index if len(sizes) > 1 else 0) == 0:
                on = []
            # Without ivray, RAYINVR numbers the groups' times in order when it writes tx.out.
            yield RayGroup(
                phases.get(index, 0) if phases else index + 1,
                layer,
                KINDS[kind],
                reflections,
                conversions,
                floating.get(index, 0),
                shots=None if on == pairs else tuple(on),
            )

    def _aimed(
        self, groups: list[RayGroup], shots: tuple[Shot, ...], picks: pd.DataFrame
    ) -> tuple[RayGroup, ...]:
        """Hand out amin and amax as RAYINVR does: the next pair to each L.0 fan that it shoots."""
        low, high = self.rays.numbers("amin"), self.rays.numbers("amax")
        two_point = self.rays.number("i2pt", 0) and len(picks)
        aimed: list[RayGroup] = []
        for index, shot in enumerate(shots):
            for side in shot.directions:
                phases = _phases(picks, shot, side)
                for group in groups:
                    on = group.shots is None or (index, side) in group.shots
                    if group.kind == "any" and on and (group.phase in phases or not two_point):
                        turn = len(aimed)
                        angles = (low[turn], high[turn]) if turn in low and turn in high else None
                        aimed.append(replace(group, angles_deg=angles, shots=((index, side),)))
        return (*(group for group in groups if group.kind != "any"), *aimed)

    def _with_rock(self, model: ProfileModel) -> ProfileModel:
        """Return the model with Poisson's ratio and Q. A single value holds for all layers."""
        rays, layers = self.rays, list(model.layers)
        for group, name, attribute in (
            (rays, "pois", "poisson"),
            (self.amplitudes, "qp", "qp"),
            (self.amplitudes, "qs", "qs"),
        ):
            given = self._ratios(name) if name == "pois" else group.numbers(name)
            for index, layer in enumerate(layers):
                value = given.get(0 if set(given) == {0} else index)
                if value is not None and (value > 0 or name == "pois"):
                    layers[index] = replace(layer, **{attribute: value})  # type: ignore[arg-type]
        numbers, blocks = rays.integers("poisl"), rays.integers("poisb")
        for index, ratio in self._ratios("poisbl").items():
            number, block = numbers.get(index, 0), blocks.get(index, 0)
            edges = layer_edges_km(model, number) if 1 <= number <= len(layers) else np.empty(0)
            if not 1 <= block < len(edges):
                cause = f"poisl and poisb name block {block} of layer {number}, which is not there."
                rays.at("poisbl", index).fail(f"{cause} Both count from 1.")
            patch = (float(edges[block - 1]), float(edges[block]), ratio)
            layer = layers[number - 1]
            layers[number - 1] = replace(layer, poisson_patches=(*layer.poisson_patches, patch))
        return replace(model, layers=tuple(layers))

    def _ratios(self, name: str) -> dict[int, float]:
        ratios = self.rays.numbers(name)
        for index in (index for index, ratio in ratios.items() if not -1 < ratio <= 0.5):
            cause = f"{name} is {ratios[index]:g}. Give Poisson's ratio, up to 0.5, not Vp/Vs."
            self.rays.at(name, index).fail(cause)
        return ratios

    def _smoothing(self) -> Smoothing | None:
        rays = self.rays
        if not rays.switch("ibsmth", 0, range(3)):
            return None
        span = rays.number("xminns", -1e6), rays.number("xmaxns", -1e6)
        return Smoothing(
            rays.switch("npbnd", 100, range(2, 20001)),
            rays.switch("nbsmth", 10, range(10001)),
            tuple(number for number in rays.integers("insmth").values() if number > 0),
            span if min(span) > -9e5 else None,
        )


def write_control(profile: Profile, path: str | Path) -> None:
    """Write an `r.in` that gives the same rays, here and in RAYINVR."""
    model, groups, settings, shots = profile.model, profile.groups, profile.settings, profile.shots
    if not groups or not shots:
        raise InputError("The profile has no shots or no rays. Give some with with_phases.")
    picks = profile.picks
    pairs = [(index, side) for index in range(len(shots)) for side in (-1, 1)]
    on = [[g.shots is None or pair in g.shots for g in groups] for pair in pairs]
    angles = [
        group.angles_deg or (-90, 90)
        for (index, side), row in zip(pairs, on, strict=True)
        for group, active in zip(groups, row, strict=True)
        if active and group.kind == "any" and side in shots[index].directions
        if not len(picks) or group.phase in _phases(picks, shots[index], side)
    ]
    patches = [
        (number, block, ratio)
        for number, layer in enumerate(model.layers, 1)
        for start, end, ratio in layer.poisson_patches
        for block, left in enumerate(layer_edges_km(model, number)[:-1], 1)
        if start - 1e-6 <= left < end - 1e-6
    ]
    rays: dict[str, Iterable[float]] = {
        "imodf": [1],
        "ishot": (2 if len(s.directions) == 2 else sum(s.directions) for s in shots),
        "xshot": (shot.x_km for shot in shots),
        "zshot": (-9999 if shot.depth_km is None else shot.depth_km for shot in shots),
        "ray": (min(g.layer, len(model.layers)) + KINDS.index(g.kind) / 10 for g in groups),
        "nray": [100],
        "nsmax": [50],
        "isrch": [1],
        "iturn": (int(not g.reflections and not any(g.conversions)) for g in groups),
        "i2pt": [2 if len(picks) else 0],
        "n2pt": [15],
        "x2pt": [model.width_km / 8000],
        "hws": [model.width_km / 250],
        "iraysl": [1],
        "irayt": (int(active) for row in on for active in row),
        "nrbnd": (len(group.reflections) for group in groups),
        "rbnd": (turn for group in groups for turn in group.reflections),
        "ncbnd": (len(group.conversions) for group in groups),
        "cbnd": (hit for group in groups for hit in group.conversions),
        "frbnd": (group.reflector for group in groups),
        "amin": (pair[0] for pair in angles),
        "amax": (pair[1] for pair in angles),
        "aamin": [max(settings.usual_angles_deg[0], -89.9)],
        "aamax": [min(settings.usual_angles_deg[1], 120)],
        "istop": [0 if settings.total_reflection else 2],
        "idiff": [settings.diffraction],
        "crit": [settings.critical_deg],
        "pois": (layer.poisson for layer in model.layers),
        **dict(zip(("poisl", "poisb", "poisbl"), zip(*patches, strict=True), strict=False)),
    }
    if smooth := model.smoothing:
        rays |= {"ibsmth": [1], "npbnd": [smooth.points], "nbsmth": [smooth.passes]}
        rays["insmth"] = smooth.sharp
        if smooth.sharp_km:
            rays |= {"xminns": smooth.sharp_km[:1], "xmaxns": smooth.sharp_km[1:]}
    top, bottom = model.depth_range_km
    namelists: dict[str, dict[str, Iterable[float]]] = {
        "pltpar": {"itx": [3], "idata": [1], "isum": [2]},
        "axepar": {"xmin": [model.left_km], "xmax": [model.right_km], "zmin": [top]}
        | {"zmax": [bottom]},
        "trapar": rays,
        "invpar": {"invr": [1], "ivray": (group.phase for group in groups)},
        "amppar": {name: [getattr(x, name) for x in model.layers] for name in ("qp", "qs")},
    }
    if settings.bridge_km is not None:
        namelists["invpar"]["ximax"] = [max(settings.bridge_km, 1e-9)]
    lines = []
    for name, values in namelists.items():
        lines.append(f" &{name}")
        for setting, numbers in values.items():
            if text := " ".join(f"{number:.10g}," for number in numbers):
                lines += textwrap.wrap(f"   {setting}={text}", 78, subsequent_indent=" " * 6)
        lines.append(" &end")
    write_lines(lines, path)
