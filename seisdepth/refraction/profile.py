"""A profile: its model, its picks, its shots, and the rays that each phase stands for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from seisdepth._settings import Checked, NotNegative
from seisdepth.errors import InputError
from seisdepth.io.formats.rayinvr_picks import PICK_COLUMNS
from seisdepth.refraction.model import ProfileModel

Kind = Literal["any", "turning", "reflected", "head"]
KINDS: tuple[Kind, ...] = ("any", "turning", "reflected", "head")  # RAYINVR's .0 to .3
SAME_SHOT_KM = 0.0015


@dataclass(frozen=True)
class Shot:
    """A source, or an instrument on the sea floor. Without a depth it is on the model's top."""

    x_km: float
    depth_km: float | None = None
    directions: tuple[int, ...] = (-1, 1)

    def depth_in(self, model: ProfileModel) -> float:
        """Return its depth, or that of the model's top."""
        return float(model.layers[0].top.at(self.x_km)) if self.depth_km is None else self.depth_km


@dataclass(frozen=True)
class RayGroup:
    """Rays of one kind, and the phase of the picks that they explain.

    Attributes
    ----------
    layer, kind
        The rays turn in this layer, are reflected from its base, or run under its base as a head
        wave. Kind `any` takes whatever reaches the surface without going deeper.
    reflections
        Further reflections in order: n is upward from the base of layer n, -n down from its top.
    conversions
        The wave changes between P and S at these boundaries, counted as it meets them. With 0
        it leaves the shot as S.
    reflector
        The floating reflector that the rays come from, counted from 1; 0 for none.
    angles_deg
        The only take-off angles that count, measured down from the horizontal. For a floating
        reflector, others count where none of these arrives.
    shots
        The only (index of the shot, direction) pairs that the group is traced for.
    """

    phase: int
    layer: int
    kind: Kind
    reflections: tuple[int, ...] = ()
    conversions: tuple[int, ...] = ()
    reflector: int = 0
    angles_deg: tuple[float, float] | None = None
    shots: tuple[tuple[int, int], ...] | None = None

    @classmethod
    def from_code(cls, phase: int, code: str) -> Self:
        """Read `3.2` and the like; `S3.2` is S all the way, `F1` is from floating reflector 1."""
        match = re.fullmatch(r"(S?)(?:(\d{1,3})\.([0-3])|F(\d{1,3}))", str(code).strip().upper())
        if not match or not int(match[2] or match[4]):
            raise InputError(
                f"{code!r} is not a ray code. Give a layer and .1 (turning), .2 (reflected) or .3 "
                "(head wave), as in 3.2; F1 for a floating reflector; and S in front for S waves."
            )
        shear = (0,) if match[1] else ()
        if match[4]:
            return cls(phase, 999, "any", conversions=shear, reflector=int(match[4]))
        return cls(phase, int(match[2]), KINDS[int(match[3])], conversions=shear)

    @property
    def code(self) -> str:
        """The group in short, as `from_code` reads it; a `+` marks further turns or conversions."""
        body = f"F{self.reflector}" if self.reflector else f"{self.layer}.{KINDS.index(self.kind)}"
        more = self.reflections or set(self.conversions) - {0}
        return "S" * (0 in self.conversions) + body + "+" * bool(more)


@dataclass(frozen=True, kw_only=True)
class TraceSettings(Checked):
    """How rays are matched to picks.

    Attributes
    ----------
    bridge_km
        A corner in a boundary tears a gap in a branch. A pick in such a gap gets a time from the
        rays on both sides if one lands this near; by default a twentieth of the line.
    usual_angles_deg
        Rays that turn in the shot's own layer above the first angle, and reflections beyond the
        second, count only where no other ray of the phase arrives.
    total_reflection
        A ray past the critical angle is reflected, and not dropped.
    diffraction
        1 lets head waves go on where the rock below is not faster; 2 also lets them start there.
    critical_deg
        Where no ray is critical, one within this angle of it starts the head wave.
    """

    bridge_km: NotNegative | None = None
    usual_angles_deg: tuple[float, float] = (-180.0, 180.0)
    total_reflection: bool = False
    diffraction: int = 0
    critical_deg: float = 1.0


def no_picks() -> pd.DataFrame:
    """Return an empty table of picks."""
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in PICK_COLUMNS.items()})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profile:
    """All that tracing needs. `dataclasses.replace` gives one with another model or other picks.

    `picks` has `shot_x_km`, `direction` (1 toward larger x, or -1), `receiver_x_km`, `phase` (a
    number), `time_s` and `sigma_s`. Without `shots`, each shot of the picks is on the surface.
    """

    model: ProfileModel
    picks: pd.DataFrame = field(default_factory=no_picks)
    shots: tuple[Shot, ...] = ()
    groups: tuple[RayGroup, ...] = ()
    settings: TraceSettings = field(default_factory=TraceSettings)
    phase_names: Mapping[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        picks = self.picks
        if "direction" not in picks and {"receiver_x_km", "shot_x_km"} <= set(picks):
            picks = picks.assign(direction=np.where(picks.receiver_x_km < picks.shot_x_km, -1, 1))
        if missing := [name for name in PICK_COLUMNS if name not in picks]:
            raise InputError(f"The picks lack {', '.join(missing)}. Add them as columns.")
        values = picks[list(PICK_COLUMNS)].to_numpy(float)
        if not np.isfinite(values).all() or (picks.sigma_s <= 0).any():
            raise InputError("A pick has a missing value or no uncertainty. Mend or drop it.")
        if dict(picks.dtypes) != PICK_COLUMNS or not picks.index.equals(pd.RangeIndex(len(picks))):
            picks = picks.astype(PICK_COLUMNS).reset_index(drop=True)
        object.__setattr__(self, "picks", picks)
        shots = self.shots or (Shot(float(x)) for x in picks.shot_x_km.unique())
        object.__setattr__(self, "shots", tuple(shots))
        object.__setattr__(self, "groups", tuple(self.groups))
        for group in self.groups:
            if not 0 <= group.reflector <= len(self.model.reflectors):
                raise InputError(
                    f"Phase {group.phase} needs floating reflector {group.reflector}, and the "
                    f"model has {len(self.model.reflectors)}. Put it into f.in."
                )
            if group.layer < 1 or 0 in group.reflections or group.kind not in KINDS:
                raise InputError(f"{group} cannot be traced. Layers count from 1.")
            if not all(0 <= hit < 63 for hit in group.conversions):
                raise InputError(f"{group}: a wave can convert at its first 62 boundaries only.")

    def with_phases(self, codes: Mapping[int, str | Iterable[str]]) -> Self:
        """Return the profile with new rays for some phases: `{1: "1.1 2.1", 2: "2.2"}`.

        The code `first` stands for every turning ray and head wave of the model.
        """
        count = len(self.model.layers)
        first = [f"{n}.{kind}" for n in range(1, count + 1) for kind in (1, 3)][:-1]
        groups = [group for group in self.groups if group.phase not in codes]
        for phase, given in codes.items():
            words = re.findall(r"[^\s,;]+", given) if isinstance(given, str) else given
            for word in words:
                new = first if str(word).lower() == "first" else [word]
                groups += [RayGroup.from_code(phase, code) for code in new]
        return replace(self, groups=tuple(groups))

    @property
    def reduction_km_s(self) -> float:
        """A reduction speed that lays the farthest picks flat; 0 if most picks are steep."""
        offset = np.abs(self.picks["receiver_x_km"] - self.picks["shot_x_km"]).to_numpy()
        if not len(offset):
            return 6.0
        far = offset >= np.percentile(offset, 80)
        speed = np.percentile(offset[far] / self.picks["time_s"].to_numpy()[far].clip(1e-6), 90)
        steep = np.median(offset) < 1.2 * np.ptp(self.model.depth_range_km) and all(
            group.kind == "reflected" for group in self.groups
        )
        return 0.0 if steep else float(np.clip(np.ceil(2 * speed) / 2, 0.5, 8))

    def phase_label(self, phase: int) -> str:
        """Return a phase's name, or else its number and ray codes."""
        codes = dict.fromkeys(group.code for group in self.groups if group.phase == phase)
        shown = " ".join([*codes][:4]) + " …" * (len(codes) > 4)
        return self.phase_names.get(phase) or (f"{phase} ({shown})" if codes else str(phase))

    def shot_at(self, x_km: float) -> int:
        """Return the index of the shot at a place."""
        distance = np.abs([shot.x_km - x_km for shot in self.shots])
        if not distance.size or not distance.min() <= SAME_SHOT_KM:
            places = ", ".join(f"{shot.x_km:g}" for shot in self.shots) or "none"
            raise InputError(f"No shot is at x = {x_km:g} km. The profile's shots: {places}.")
        return int(distance.argmin())

    def __repr__(self) -> str:
        return (
            f"<Profile: {len(self.model.layers)} layers over {self.model.width_km:g} km, "
            f"{len(self.shots)} shots, {len(self.picks)} picks of {self.picks.phase.nunique()} "
            "phases>"
        )
