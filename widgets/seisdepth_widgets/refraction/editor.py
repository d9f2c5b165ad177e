"""The profile editor: model and rays above, times and records below."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
import panel as pn
from bokeh.events import RangesUpdate

from seisdepth._files import fingerprint
from seisdepth.errors import InputError
from seisdepth.figures import refraction as figures
from seisdepth.figures.style import save_figure
from seisdepth.io.formats.rayinvr_nodes import write_f
from seisdepth.io.formats.rayinvr_picks import write_tx
from seisdepth.io.models import write_model
from seisdepth.io.table.write import write_table
from seisdepth.io.worksheet import worksheet_path
from seisdepth.refraction import InversionSettings, Profile, RecordSection, TracedPicks
from seisdepth.refraction.average import average_model
from seisdepth.refraction.control import write_control
from seisdepth.refraction.files import beside, read_profile, write_profile_model
from seisdepth.refraction.tracing import numbered, trace_picks
from seisdepth_widgets.links import Shared
from seisdepth_widgets.refraction import picking, strips
from seisdepth_widgets.refraction.model_view import ModelView
from seisdepth_widgets.refraction.state import ProfileState
from seisdepth_widgets.refraction.times_view import TimesView
from seisdepth_widgets.tool import Key, Tool


class ProfileEditor(Tool[ProfileState]):
    """Change a refraction model by hand or by inversion, and pick its records.

    Parameters
    ----------
    source
        A profile; or RAYINVR's `v.in` or its folder, with `tx.in` and the others beside it.
        The files are never changed.
    sections
        The records of any of the shots, from `read_section`.
    events
        Earthquakes to show on the model, from `project_events`.
    settings
        Of the inversion; by default those of a `d.in` beside the model.
    worksheet
        Where the work is saved, or False for nowhere. By default it is beside the model or, for a
        profile in memory, in the working directory.
    """

    title = "Refraction profile"
    gestures: ClassVar[Mapping[str, str]] = {
        "Drag a node": "Move it. White nodes are free in the inversion, black fixed, grey tied",
        "Click a node": "Choose it; where nodes coincide, click again for the next",
        "Point at a pick": "See its residual or, for a ×, why no ray reaches it",
        "Drag elsewhere, Ctrl+wheel": "Pan, zoom. Export's model.csv averages the stretch in view",
    }

    def __init__(
        self,
        source: Profile | str | Path,
        sections: RecordSection | Sequence[RecordSection] = (),
        *,
        events: pd.DataFrame | None = None,
        settings: InversionSettings | None = None,
        worksheet: str | Path | Literal[False] | None = None,
    ) -> None:
        if events is not None and not {"x_km", "depth_km"} <= set(events):
            raise InputError("The events have no x_km. Pass them through project_events.")
        self._events, self._call = events, ""
        if isinstance(source, Profile):
            profile, folder = source, Path.cwd()
            name = f"profile-{fingerprint(source.model.to_frame().to_csv())[:8]}"
        else:
            path = Path(source).expanduser().resolve()
            picks = beside("tx.in", path)
            profile = read_profile(path, picks)
            folder, name = (path, "v") if path.is_dir() else (path.parent, path.stem)
            self._call = f"read_profile({str(path)!r}, {picks and str(picks)!r})"
            if settings is None and (damping := beside("d.in", path)):
                settings = InversionSettings.read(damping)
        if worksheet is None:
            worksheet = worksheet_path(folder, f"{name}-worksheet.json")
        sections = [sections] if isinstance(sections, RecordSection) else sections
        sheet = Path(worksheet) if worksheet else None
        super().__init__(ProfileState(profile, sections, settings, sheet))
        self._times: TimesView | None = None

    @property
    def profile(self) -> Profile:
        """The profile as edited, with all of its shots and phases."""
        self.state.wait()
        return self.state.profile

    @property
    def result(self) -> TracedPicks:
        """The fit of that profile."""
        return trace_picks(self.profile)

    def view(self) -> pn.viewable.Viewable:
        """Build the two figures and their controls."""
        state = self.state
        self._model = ModelView(state, self._events, self.guard)
        self._times = TimesView(state, self._model.plot.x_range)
        rows = 2 if state.sections else 1
        halves = [self._model.plot, self._times.plot]
        for plot in halves:
            plot.on_event(RangesUpdate, lambda _: self.redraw())
        both = {"sizing_mode": "stretch_both", "margin": 0}
        side = self.controls(
            *strips.fit_controls(state), width=228, height=None, sizing_mode="stretch_height"
        )
        return pn.Column(
            self.controls(*strips.model_controls(state)),
            self.tall(pn.Row(pn.Column(*halves, **both), side, **both), height=520 - 28 * rows),
            self.controls(*strips.times_controls(state), height=28 * rows),
            sizing_mode="stretch_width",
            margin=0,
        )

    def refresh(self) -> None:
        """Draw the state."""
        assert self._times is not None
        self._model.refresh()
        self._times.refresh()

    def _over(self, plot: str) -> tuple[float, float] | None:
        pointer = self.pointer
        return (pointer.x, pointer.y) if pointer and pointer.plot == plot else None

    def _over_times(self) -> tuple[float, float]:
        if (at := self._over("times")) is None:
            raise InputError("Point at the lower figure first.")
        return at

    def _delete_pick(self) -> None:
        assert self._times is not None
        (left, right), (low, high) = self._times.span_km, self._times.window_s
        picking.delete_pick(
            self.state, *self._over_times(), ((right - left) / 40, (high - low) / 15)
        )

    def keys(self) -> Sequence[Key]:
        """Return the keys for the model, the view and the picks."""
        state = self.state

        def flip(name: str) -> Callable[[], None]:
            return lambda: setattr(state, name, not getattr(state, name))

        def other_nodes() -> None:
            state.param.update(node=None, mode="Speeds" if state.mode == "Depths" else "Depths")

        def delete() -> None:
            return self._delete_pick() if self._over("times") else state.delete_node()

        def pick(snap: bool) -> None:
            picking.pick(state, *self._over_times(), snap)

        def resize(factor: float) -> None:
            state.size = min(max(round(state.size * factor, 2), 0.05), 100)

        nudge, remove = "Nudge the chosen node; further with Shift", "Delete the node, or the pick"
        groups: dict[str, list[tuple[str, str, Callable[[], object]]]] = {
            "Model": [
                ("v", "Show depths or speeds", other_nodes),
                ("ArrowUp", nudge, partial(state.nudge, -1)),
                ("ArrowDown", nudge, partial(state.nudge, 1)),
                ("Shift+ArrowUp", nudge, partial(state.nudge, -5)),
                ("Shift+ArrowDown", nudge, partial(state.nudge, 5)),
                ("f", "Fix or free the node", lambda: state.flag(int(state.entry("flags") != 1))),
                ("a", "Add a node at the pointer", lambda: state.add_node(self._over("model"))),
                *((key, remove, delete) for key in ("x", "Delete", "Backspace")),
                (
                    "l",
                    "Split the layer at the pointer",
                    lambda: state.add_layer(self._over("model")),
                ),
                ("L", "Delete that layer", lambda: state.delete_layer(self._over("model"))),
                ("i", "One step of the inversion", state.invert),
            ],
            "View": [
                ("n", "The next shot, or the one before", partial(state.page, 1)),
                ("b", "The next shot, or the one before", partial(state.page, -1)),
                ("r", "Records on or off", flip("show_records")),
                ("s", "Synthetics on or off", flip("show_synthetics")),
                ("+", "Larger or smaller traces", partial(resize, 1.5)),
                ("-", "Larger or smaller traces", partial(resize, 1 / 1.5)),
            ],
            "Picks": [
                ("p", "Pick at the pointer", partial(pick, False)),
                ("P", "Pick the onset near the pointer", partial(pick, True)),
                *(
                    (str(n), "The phase to pick", partial(setattr, state, "phase", n))
                    for n in range(1, 10)
                ),
            ],
        }
        return [Key(*key, group) for group, keys in groups.items() for key in keys]

    def shared(self) -> Mapping[str, Shared]:
        """Return the depth of the chosen node, and the numbers of the shots on show."""
        state = self.state

        def move(depth_km: float) -> None:
            if state.mode != "Depths":
                raise InputError("The chosen node is a speed. Click a boundary's node first.")
            state.move(depth_km)

        return {
            "depth": Shared(
                lambda: state.entry("values") if state.mode == "Depths" else None, move
            ),
            "selection": Shared(
                lambda: tuple(index + 1 for index in state.shots),
                lambda shots: state.choose_shots(" ".join(map(str, shots))),
            ),
        }

    def _write_average(self, path: Path) -> None:
        model = self.profile.model
        left, right = self._times.span_km if self._times else (model.left_km, model.right_km)
        write_model(
            average_model(model, max(left, model.left_km), min(right, model.right_km)), path
        )

    def _write_figure(self, path: Path) -> None:
        state, times = self.state, self._times
        if path.stem == "resolution" and state.shown_fit:
            figure = state.shown_fit.plot()
        elif path.stem == "section" and times:
            figure = figures.plot_record_section(
                state.section if state.show_records else None,
                state.traced,
                times.synthetic() if state.show_synthetics else None,
                reduction_km_s=state.reduction_km_s,
                window_s=times.window_s,
                gain=state.gain,
                band_hz=state.band_hz,
                size=state.size,
            )
            figure.axes[0].set_xlim(times.span_km)
        else:
            figure = state.traced.plot(reduction_km_s=state.reduction_km_s, events=self._events)
            if times:
                depths: Any = self._model.plot.y_range
                figure.axes[0].set(xlim=times.span_km, ylim=(depths.start, depths.end))
                figure.axes[1].set_ylim(times.window_s)
        save_figure(figure, path)

    def _write_times(self, path: Path) -> None:
        write_table(numbered(self.state.traced.times.set_axis(self.state.rows)), path)

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        """Return the whole profile as RAYINVR's files; the rest is of what is in view."""
        state = self.state
        files: dict[str, Callable[[Path], object]] = {
            "v.in": lambda path: write_profile_model(self.profile.model, path),
            "tx.in": lambda path: write_tx(self.profile.picks, path),
            "r.in": lambda path: write_control(self.profile, path),
        }
        if state.profile.model.reflectors:
            files["f.in"] = lambda path: write_f(self.profile.model.reflectors, path)
        files |= {
            "times.csv": self._write_times,
            "model.csv": self._write_average,
        }
        names = ["profile", *["section"] * state.shows_traces]
        names += ["resolution"] * bool(state.shown_fit)
        return files | {f"{n}.{kind}": self._write_figure for n in names for kind in ("pdf", "png")}

    def script(self) -> str:
        """Return the Python that traces the edited profile, with the shots and phases on show."""
        state, sheet = self.state, self.state.worksheet
        lines = ["from seisdepth import refraction", ""]
        if self._call:
            lines.append(f"profile = refraction.{self._call}")
        else:
            lines.append("# profile is the one that the editor was given.")
        if sheet and sheet.path.exists():
            lines.append(f"profile = refraction.with_worksheet(profile, {str(sheet.path)!r})")
        elif state.history.can_undo:
            lines.append("# There is no worksheet: take the edits from the editor's .profile.")
        if not (state.shots or state.hidden):
            lines.append("traced = refraction.trace_picks(profile)")
        else:
            picks = state.traced.profile.picks
            shots, phases = (picks[name].unique().tolist() for name in ("shot_x_km", "phase"))
            lines.insert(0, "from dataclasses import replace\n")
            lines.append(
                f'shown = profile.picks.query("shot_x_km in {shots} and phase in {phases}")'
            )
            lines.append("traced = refraction.trace_picks(replace(profile, picks=shown))")
        return "\n".join([*lines, "print(traced)", ""])
