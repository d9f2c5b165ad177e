"""What the profile editor knows, and the changes to its model."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import param

from seisdepth._files import fingerprint
from seisdepth.errors import InputError
from seisdepth.refraction import editing, worksheet
from seisdepth.refraction.inversion import InversionSettings, ProfileInversion, fit_profile
from seisdepth.refraction.model import Part, ProfileModel, Row
from seisdepth.refraction.profile import SAME_SHOT_KM, Profile, Shot
from seisdepth.refraction.section import GAINS, RecordSection
from seisdepth.refraction.tracing import TracedPicks, lost_picks, lost_text, trace_picks
from seisdepth_widgets.state import State

Node = tuple[Part, int, int]


def _outcome(fit: ProfileInversion, before: TracedPicks, after: TracedPicks) -> tuple[str, str]:
    """Return a message and its level for a step, with what it did to the picks not shown."""
    text, unseen = fit.headline, lost_picks(before, after)
    if len(fit.lost) or before.traced:
        text = f"RMS {fit.start.rms_s:.3f} s to {fit.traced.rms_s:.3f} s in 1 step"
        text += f", but {lost_text(fit.lost)}, marked ×." if len(fit.lost) else "."
    if before.traced:
        parts = [f"{before.rms_s:.3f} s to {after.rms_s:.3f} s"] if after.traced else []
        parts += [lost_text(unseen)] if len(unseen) else []
        text += f" Picks not shown: {', and '.join(parts)}."
    return text, "warning" if len(fit.lost) or len(unseen) else "info"


class ProfileState(State):
    """A profile under edit. `model` and `groups` are None while they are still the original's."""

    kind = worksheet.KIND
    saved = ("model", "groups", "picks")

    model = param.Dict(None, allow_None=True)
    groups = param.List(None, allow_None=True)
    picks = param.List([])

    node = param.Parameter(None)
    preview = param.Parameter(None)  # the model under a node that is still being dragged
    mode: Any = param.Selector(objects=["Depths", "Speeds"])
    shots = param.List([])  # none stands for all
    hidden = param.List([])
    damping = param.Number(1.0, bounds=(1e-6, 1e8))
    reduction_km_s = param.Number(6.0, bounds=(0, 20))
    phase = param.Integer(1, bounds=(1, 9999))
    sigma_s = param.Number(0.05, bounds=(1e-4, 10))
    band_hz = param.Parameter(None)
    gain: Any = param.Selector(objects=list(GAINS))
    size = param.Number(1.0, bounds=(0.01, 100))
    show_records = param.Boolean(True)
    show_synthetics = param.Boolean(False)
    frequency_hz = param.Number(6.0, bounds=(0.1, 500))

    def __init__(
        self,
        profile: Profile,
        sections: Sequence[RecordSection] = (),
        settings: InversionSettings | None = None,
        sheet: Path | None = None,
    ) -> None:
        shots = list(profile.shots)
        for section in sections:
            if all(abs(shot.x_km - section.shot_x_km) > SAME_SHOT_KM for shot in shots):
                shots.append(Shot(section.shot_x_km))
        self.original = replace(profile, shots=tuple(shots))
        self.sections = {self.original.shot_at(s.shot_x_km): s for s in sections}
        self.settings = settings or InversionSettings()
        self.fit: ProfileInversion | None = None
        self._built: tuple[tuple[Any, ...], Profile] = ((None, None, []), self.original)
        self._traced: tuple[tuple[Any, ...], TracedPicks] | None = None
        self._start = fingerprint(profile.model.to_frame().to_csv())
        first = sorted(self.sections)[:1] if profile.picks.empty or len(sections) == 1 else []
        super().__init__(
            sheet, shots=first, damping=self.settings.damping, reduction_km_s=profile.reduction_km_s
        )
        self.param.watch(self._forget_lost_node, "model")
        if self.model and self.worksheet and self.worksheet.content.get("start") != self._start:
            self.status.alert = (
                f"The model shown is from {self.worksheet.path.name}, and the model's own file has "
                "changed since that work began. Revert shows the file's."
            )

    def dump(self) -> dict[str, Any]:
        """Return the work, with a fingerprint of the model that it started from."""
        return {"start": self._start, **super().dump()}

    def load(self, content: Mapping[str, Any]) -> None:
        """Take up a worksheet, if it makes a profile."""
        worksheet.with_work(self.original, content)
        super().load(content)

    @property
    def profile(self) -> Profile:
        """The profile as edited, with all of its shots and phases."""
        key = (self.model, self.groups, self.picks)
        if key != self._built[0]:
            self._built = key, worksheet.with_work(self.original, self._snapshot())
        return self._built[1]

    @property
    def traced(self) -> TracedPicks:
        """The chosen shots and phases, traced in the model as it is shown."""
        key = (self.profile, self.preview, self.shots, self.hidden)
        if self._traced is None or key != self._traced[0]:
            model, picks = self.preview or self.profile.model, self.profile.picks.iloc[self.rows]
            self._traced = key, trace_picks(replace(self.profile, model=model, picks=picks))
        return self._traced[1]

    @property
    def rows(self) -> np.ndarray:
        """The places, among all picks, of those that are shown."""
        return worksheet.chosen(self.profile, self.shots, self.hidden)

    @property
    def shown_fit(self) -> ProfileInversion | None:
        """The last inversion, while its model, rays and picks are those on show."""
        fit, rows = self.fit, self.rows
        same = fit and (fit.model, fit.profile.groups) == (self.profile.model, self.profile.groups)
        picks = self.profile.picks.iloc[rows].reset_index(drop=True)
        return fit if fit and same and fit.profile.picks.equals(picks) else None

    @property
    def phases(self) -> list[int]:
        """Every phase that has picks or rays."""
        numbers = {group.phase for group in self.profile.groups if group.phase > 0}
        return sorted({*numbers, *self.profile.picks["phase"].unique().tolist()})

    @property
    def shot(self) -> int | None:
        """The shot that is shown, if there is only one."""
        shown = self.shots or range(len(self.original.shots))
        return shown[0] if len(shown) == 1 else None

    @property
    def section(self) -> RecordSection | None:
        """The records of the shot that is shown."""
        return None if self.shot is None else self.sections.get(self.shot)

    @property
    def shows_traces(self) -> bool:
        """Whether records or synthetics are on show."""
        records = self.show_records and self.section is not None
        return records or (self.show_synthetics and self.shot is not None)

    def choose_shots(self, text: str) -> None:
        """Show the shots in a list such as `1, 3-5`, counted from 1; an empty one shows all."""
        count, numbers = len(self.original.shots), set[int]()
        for word in re.findall(r"[^\s,;]+", text.lower().replace("all", "")):
            match = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6})?)?", word)
            if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= count:
                raise InputError(f"There is no shot {word}. Give 1 to {count}, as in 1, 3-5.")
            numbers.update(range(int(match[1]) - 1, int(match[2] or match[1])))
        self.shots = sorted(numbers)

    def page(self, step: int) -> None:
        """Show the next shot alone, or the one before; past the last, all."""
        count = len(self.original.shots)
        index = ((self.shots[0] if self.shots else count) + step) % (count + 1)
        self.shots = [index] if index < count else []

    def show_phase(self, phase: int, shown: bool) -> None:
        """Take a phase into the view and the inversion, or out of them."""
        self.hidden = sorted({*self.hidden, phase} - ({phase} if shown else set()))

    def set_rays(self, codes: str) -> None:
        """Give the phase that is being picked its ray codes."""
        if codes.split() != self.ray_codes.split():
            self._take(self.profile.with_phases({self.phase: codes}))

    @property
    def ray_codes(self) -> str:
        """The codes of the phase that is being picked."""
        own = (group.code for group in self.profile.groups if group.phase == self.phase)
        return " ".join(dict.fromkeys(own))

    def select(self, node: Node | None) -> None:
        """Choose the node that keys and controls act on: its part, number, and place in its row."""
        mode = (
            self.mode if node is None else "Speeds" if node[0] in ("upper", "lower") else "Depths"
        )
        self.param.update(node=node, mode=mode)

    def selected(self) -> tuple[Row, int]:
        """Return the chosen node's row, and its place there."""
        if self.node is None:
            raise InputError("No node is chosen. Click one first.")
        return Row(*self.node[:2]), self.node[2]

    def entry(self, name: str) -> float | None:
        """Return the chosen node's `x_km`, `values` or `flags` as it is shown."""
        if self.node is None:
            return None
        nodes = (self.preview or self.profile.model).nodes(*self.node[:2])
        return getattr(nodes, name)[self.node[2]]

    def move(
        self, value: float | None = None, x_km: float | None = None, done: bool = True
    ) -> None:
        """Give the chosen node a depth or a speed, and an x. Until `done` it is only shown."""
        row, node = self.selected()
        if done:
            self.preview = None
        if row.part in ("upper", "lower") and value is not None and not 0 < value <= 15:
            raise InputError(f"A speed of {value:g} cannot be. Give km/s, above 0 and up to 15.")
        model = editing.move_node(self.profile.model, row, node, value, x_km)
        if value is not None and abs(model.nodes(*row).values[node] - value) > 0.002:
            self.tell("Boundaries cannot cross, so the node stopped where they touch.", "warning")
        if done:
            self._take_model(model)
        else:
            self.preview = model

    def nudge(self, steps: int) -> None:
        """Move the chosen node down, or slow it, by small steps."""
        height = np.ptp(self.profile.model.depth_range_km)
        is_speed = self.selected()[0].part in ("upper", "lower")
        step = -0.02 if is_speed else max(10 ** np.floor(np.log10(height / 200)), 0.001)
        self.move((self.entry("values") or 0) + steps * step)

    def flag(self, flag: int) -> None:
        """Make the chosen node free (1), fixed (0) or tied (-1)."""
        self._take_model(editing.flag_node(self.profile.model, *self.selected(), flag))

    def add_node(self, at: tuple[float, float] | None = None) -> None:
        """Add a node to the row nearest to a point, or else beside the chosen node."""
        model = self.profile.model
        if at:
            row, x = editing.nearest_row(model, *at, speeds=self.mode == "Speeds"), at[0]
        else:
            row, node = self.selected()
            places = model.nodes(*row).x_km
            pair = places[min(node, len(places) - 2) :][:2]
            x = float(np.mean(pair if len(places) > 1 else (model.left_km, model.right_km)))
        self._take_model(model := editing.add_node(model, row, x))
        self.select((*row, model.nodes(*row).x_km.index(round(x, 2))))

    def delete_node(self) -> None:
        """Delete the chosen node."""
        model = editing.delete_node(self.profile.model, *self.selected())
        self.select(None)
        self._take_model(model)

    def _layer(self, at: tuple[float, float] | None) -> int:
        model = self.profile.model
        if at:
            return editing.layer_at(model, *at)
        if self.selected()[0].part == "reflector":
            raise InputError("A floating reflector has no layer. Click a node of the layer.")
        return min(self.selected()[0].number, len(model.layers))

    def add_layer(self, at: tuple[float, float] | None = None) -> None:
        """Split a layer at a point, or else the chosen node's layer in the middle."""
        model, number = self.profile.model, self._layer(at)
        top, base = model.boundaries[number - 1 : number + 1]
        part = (at[1] - top.at(at[0])) / (base.at(at[0]) - top.at(at[0])) if at else 0.5
        self._take(editing.split_layer(self.profile, number, float(part)))
        self.select(("boundary", number + 1, 0))
        self.tell(f"Layer {number} is now layers {number} and {number + 1}. Ray codes follow.")

    def delete_layer(self, at: tuple[float, float] | None = None) -> None:
        """Delete the layer at a point, or else that of the chosen node."""
        profile = editing.delete_layer(self.profile, number := self._layer(at))
        self.select(None)
        self._take(profile)
        self.tell(f"Layer {number} is deleted, with any rays from the lost boundary.")

    def revert(self) -> None:
        """Go back to the model and rays of the files. Picks stay."""
        self.param.update(node=None, model=None, groups=None)
        if "Revert" in self.status.alert:
            self.status.alert = ""

    def invert(self) -> None:
        """Take one step of damped least squares with the chosen shots and phases."""
        start, profile = self.profile, self.traced.profile
        settings = replace(self.settings, damping=self.damping, iterations=1)

        others = replace(start, picks=start.picks.drop(index=self.rows))

        def work(job: Any) -> tuple[ProfileInversion, TracedPicks, TracedPicks]:
            fit = fit_profile(profile, settings, job.progress)
            return fit, trace_picks(others), trace_picks(replace(others, model=fit.model))

        def done(found: tuple[ProfileInversion, TracedPicks, TracedPicks]) -> None:
            fit = found[0]
            if self.profile is not start:
                raise InputError("The profile changed during the step, so it was not taken.")
            self.fit = fit
            with self.doing(f"Inverted: {fit.headline}"):
                self._take_model(fit.model)
            if len(fit.history) == 1:
                self.tell("No step improves the fit. Free other nodes, or add some.", "warning")
            else:
                self.tell(*_outcome(*found))

        self.run("Inverting", work, done)

    def _take_model(self, model: ProfileModel) -> None:
        self._take(replace(self.profile, model=model))

    def _take(self, profile: Profile) -> None:
        changes: dict[str, Any] = {}
        if profile.model != self.profile.model:
            changes["model"] = worksheet.to_json(profile.model)
        if profile.groups != self.profile.groups:
            changes["groups"] = [worksheet.to_json(group) for group in profile.groups]
        self.param.update(changes)

    def _forget_lost_node(self, *_: object) -> None:
        if self.node:
            nodes = dict(self.profile.model.rows()).get(Row(*self.node[:2]))
            if nodes is None or self.node[2] >= len(nodes):
                self.node = None
