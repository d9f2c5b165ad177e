"""The events of one span: take the stack's highest peak, judge it, remove its waves, and repeat."""

from typing import Any

import numpy as np
from scipy import ndimage

from seisdepth.backprojection import distant
from seisdepth.backprojection.contest import local_support
from seisdepth.backprojection.distant import Front
from seisdepth.backprojection.grid import Grid
from seisdepth.backprojection.refine import (
    Origin,
    decay,
    errors,
    leeway_s,
    origin_at,
    peaks,
    refine,
    station_amplitudes,
)
from seisdepth.backprojection.settings import BackprojectionSettings
from seisdepth.backprojection.spectrograms import WIDTH
from seisdepth.backprojection.stack import NOISE_MEAN, Stack
from seisdepth.earth.geodesy import azimuthal_gap_deg, distance_azimuth

SEEN = 2.0  # a station sees an event if its term is this many standard deviations
_WORTH_A_LOOK = 0.85  # of the threshold: a peak between nodes and steps is a little higher
_NEUTRAL_RATIO = float(np.sqrt(np.expm1(NOISE_MEAN)))  # it adds nothing to the stack
_FASTEST_KM_S = 8.5
_BODY_WAVE_RATIO = 3.0  # how much larger than its surface wave an event's other waves may be
_CODA_PERIODS, _SMOOTHED_PERIODS = 40, 4
_OBVIOUS_RATIO = 8.0
_CLOSE_RIVAL = (0.9, 1.05)  # a distant source whose envelopes fit so well enters a contest
_RIVAL_AMID_A_TRAIN = 0.8  # and wins without one
_TRAIN_S = 600.0  # how long a train of waves, distant or local, goes on unseen


class Search:
    """Works through a stack. `events` and `fronts` hold what it found."""

    def __init__(self, stack: Stack, grid: Grid, settings: BackprojectionSettings) -> None:
        self.stack, self.grid, self.settings = stack, grid, settings
        self.events: list[dict[str, Any]] = []
        self.fronts: list[Front] = []
        self._coherent = distant.coherent_fronts(stack, grid)
        self._best, self._node = stack.maxima(0, stack.steps)
        self._median, self._spread = stack.noise(0, stack.steps)
        self._open = stack.live >= settings.min_stations
        self._first = np.where(self._open, self._best, np.nan)

    @property
    def first_scores(self) -> np.ndarray:
        """The highest score at each step before any event was taken out; NaN without stations."""
        return (self._first - self._median) / self._spread

    def _scores(self) -> np.ndarray:
        return (self._best - self._median) / self._spread

    def run(self) -> None:
        """Judge every peak that may reach the threshold, the highest first."""
        least = _WORTH_A_LOOK * self.settings.threshold
        tries = np.zeros(self.stack.steps, dtype=int)
        while (worth := self._open & (self._scores() >= least)).any():
            step = int(np.where(worth, self._best, -np.inf).argmax())
            tries[step] += 1
            if tries[step] > 2 * self.settings.min_stations or not self._judge(step):
                self._open[step] = False
        self.fronts += self._not_local()
        for event in self.events:  # the noise is now free of all events' waves
            value, step = event.pop("value"), event.pop("step")
            event["score"] = max(event["score"], self._score(value, step))

    def _not_local(self) -> list[Front]:
        """Return the coherent fronts that are not the waves of an event already found."""
        own = [(e["time"], e["time"] + e["duration_s"] + _TRAIN_S) for e in self.events]
        return [f for f in self._coherent if not any(a < f.end and f.start < b for a, b in own)]

    def _judge(self, step: int) -> bool:
        """Deal with the peak at a step; return whether that changed the stack."""
        stack, least, node = self.stack, self.settings.min_stations, self._node[step]
        origin = origin_at(stack, stack.time[step], stack.latitude[node], stack.longitude[node])
        terms, value = self._measure(origin)
        if self._score(value, step) < 0.75 * self.settings.threshold:
            return self._mute_loudest(origin, terms)
        refined = refine(stack, origin)
        if (measured := self._measure(refined))[1] < 0.7 * value:
            refined, measured = origin, (terms, value)  # it strayed to other waves
        origin, terms, value = refined, measured[0], max(value, measured[1])
        seen, score = terms >= SEEN, self._score(value, step)
        if score < self.settings.threshold or seen.sum() < least:
            return False
        if self._too_many_deaf(origin, seen):
            return self._mute_loudest(origin, terms)
        if (front := self._as_distant(origin, seen)) is not None:
            self.fronts.append(front)
        else:
            self.events.append(self._describe(origin, seen, score) | {"value": value, "step": step})
        self._remove(origin)
        return True

    def _measure(self, origin: Origin) -> tuple[np.ndarray, float]:
        terms = self.stack.terms(origin.arrival)
        return terms, float(
            self.stack.combine(terms, origin.distance_km, self.settings.min_stations)
        )

    def _score(self, value: float, step: int) -> float:
        return float((value - self._median[step]) / self._spread[step])

    def _too_many_deaf(self, origin: Origin, seen: np.ndarray) -> bool:
        """Return whether loud signals at a few stations are missing at as many others."""
        stack = self.stack
        ratio = stack.ratios(origin.arrival)
        recorded = np.isfinite(ratio).all(axis=1)
        loss = decay(origin.distance_km, stack.waves.period_s, stack.paths.slowness_s_km)[:, 0]
        size = np.median((np.nan_to_num(ratio).mean(axis=1) / loss)[seen])
        expected = (
            size * loss / np.sqrt(1 + origin.distance_km / np.median(origin.distance_km[seen]))
        )
        return bool((recorded & ~seen & (expected > _OBVIOUS_RATIO)).sum() >= seen.sum())

    def _as_distant(self, origin: Origin, seen: np.ndarray) -> Front | None:
        """Return the front that an origin's waves really are, if they come from outside."""
        stack, times = self.stack, origin.arrival[seen]
        start, end = float(times.min()), float(times.max())
        likeness, azimuth = distant.rival_front(
            stack, self.grid, origin, self.settings.min_stations
        )
        amid = any(0 < origin.time - front.end < _TRAIN_S for front in self._not_local())
        if likeness >= (_RIVAL_AMID_A_TRAIN if amid else _CLOSE_RIVAL[1]) or (
            likeness >= _CLOSE_RIVAL[0] and local_support(stack, self.grid, origin, seen) <= 0
        ):
            return Front(start, end, azimuth, 0.0)
        if not self.grid.holds(*(place := (origin.latitude, origin.longitude))):
            return Front(
                start, end, float(distance_azimuth(*distant.centre_of(stack), *place)[1]), 0.0
            )
        return None

    def _describe(self, origin: Origin, seen: np.ndarray, score: float) -> dict[str, Any]:
        stack, paths = self.stack, self.stack.paths
        radius_km, error_s, rms_s = errors(stack, origin)
        place = origin.latitude, origin.longitude
        azimuth = distance_azimuth(*place, paths.latitude[seen], paths.longitude[seen])[1]
        amplitude = station_amplitudes(stack, origin)[seen & stack.waves.in_metres]
        return {
            "time": origin.time,
            "latitude": origin.latitude,
            "longitude": origin.longitude,
            "score": score,
            "horizontal_error_km": radius_km,
            "time_error_s": error_s,
            "rms_s": rms_s,
            "station_count": int(seen.sum()),
            "azimuthal_gap_deg": azimuthal_gap_deg(azimuth),
            "amplitude_m_s": float(np.median(amplitude)) if amplitude.size else np.nan,
            "duration_s": float(origin.arrival.max() - origin.time + 4 * stack.waves.period_s[-1]),
        }

    def _mute_loudest(self, origin: Origin, terms: np.ndarray) -> bool:
        """Take out the one signal that carries a peak, so that it hides no event."""
        stack, waves = self.stack, self.stack.waves
        if not (terms > 3 * SEEN).any():
            return False
        station, reach_s = np.nanargmax(terms), 3 * WIDTH * waves.period_s[-1]
        times = origin.arrival[station]
        part = self._samples(times.min() - reach_s, times.max() + reach_s)
        level = stack.background[station, :, part]
        np.fmax(level, waves.amplitude[station, :, part] / _NEUTRAL_RATIO, out=level)
        self._restack(part)
        return True

    def _remove(self, origin: Origin) -> None:
        """Raise the background over an event's waves, and under its coda.

        The coda is the running minimum of the smoothed envelope, so a later event stands out.
        """
        stack, waves = self.stack, self.stack.waves
        width_s = WIDTH * waves.period_s
        height, _ = peaks(waves, origin)
        first = (origin.time + origin.distance_km / _FASTEST_KM_S)[:, None] - 4 * width_s
        last = origin.arrival + leeway_s(origin, waves.period_s) + 1.5 * width_s
        part = self._samples(first.min(), last.max() + _CODA_PERIODS * waves.period_s[-1])
        time, amplitude = waves.time[part], np.nan_to_num(waves.amplitude[..., part])
        own = np.minimum(
            amplitude / _NEUTRAL_RATIO, _BODY_WAVE_RATIO * height.max(axis=1)[:, None, None]
        )
        smooth = np.empty_like(amplitude)
        for number, size in enumerate(
            (_SMOOTHED_PERIODS * waves.period_s / waves.dt_s).astype(int)
        ):
            smooth[:, number] = ndimage.uniform_filter1d(amplitude[:, number], size | 1)
        after = time > last[..., None]
        coda = np.minimum.accumulate(np.where(after, smooth, np.inf), axis=-1)
        raised = np.where(after, coda, np.where(time >= first[..., None], own, 0))
        np.maximum(stack.background[..., part], raised, out=stack.background[..., part])
        self._restack(part)

    def _samples(self, start: float, end: float) -> slice:
        first, last = np.searchsorted(self.stack.waves.time, [start, end])
        return slice(int(first), int(last) + 1)

    def _restack(self, changed: slice) -> None:
        stack = self.stack
        per_step = stack.step_s // stack.waves.dt_s
        first, stop = changed.start // per_step, min(changed.stop // per_step + 1, stack.steps)
        stack.update(first, stop)
        part = slice(max(first - stack.reach, 0), stop)
        self._best[part], self._node[part] = stack.maxima(part.start, stop)
        self._median[part], self._spread[part] = stack.noise(part.start, stop)
