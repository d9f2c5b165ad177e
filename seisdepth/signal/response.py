"""Instrument responses, and what a trace's samples measure."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from obspy import Trace
from obspy.core.inventory import Response

from seisdepth._units import METRES, QUANTITIES, ground_unit, is_unit_of_records, quantity
from seisdepth.errors import InputError, warn

_SAC_DERIVATIVES = {6: 0, 7: 1, 8: 2}  # the header idep: displacement, velocity, acceleration
_STEP = re.compile(r"ObsPy [^:]*: (\w+)\((?:.*output='(\w+)')?")
_ORDER_CHANGES = {"integrate": -1, "differentiate": 1}
_OTHER_INPUT = re.compile(r"(?i)[hk]?pa\b|m?bar|rad|m/m|strain|n?t$|[ck]$|deg|celsius|kelvin")
_GAINS_AGREE = 1.5
_PASSBAND = 0.8  # of the Nyquist frequency: what an anti-alias filter leaves alone


@dataclass(frozen=True)
class Instrument:
    """How ground velocity became the samples of a trace.

    The samples are `gain` times the displacement's derivative of order `derivative`, filtered
    by the stages of `response` if there is one. Unless `calibrated`, the gain is not known.
    """

    gain: float = 1.0
    derivative: int = 1
    calibrated: bool = False
    response: Response | None = None

    @property
    def is_flat(self) -> bool:
        """Whether the samples are ground velocity but for the gain."""
        return self.response is None and self.derivative == 1

    def transfer(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Return the complex samples for 1 m/s at each frequency, which must be above 0."""
        flat = self.gain * (2j * np.pi * frequency_hz) ** (self.derivative - 1)
        return flat if self.response is None else flat * _shape(self.response, frequency_hz)


def is_accelerometer(code: str) -> bool:
    """Return whether a channel code is an accelerometer's; many networks call theirs HL or BL."""
    return len(code) == 3 and (code[1] in "NG" or (code[1] == "L" and code[0] in "FCHBL"))


def instrument_of(trace: Trace, response: Response | None, stated_units: str) -> Instrument:
    """Tell what a trace measures, so that a corrected record is never corrected again.

    What ObsPy has logged of `remove_response`, `integrate` and `differentiate` counts.
    """
    stats = trace.stats
    sac = stats.get("sac", {})
    removed, change = _history(trace)
    natural = 2 if is_accelerometer(stats.channel) else 1
    natural = _SAC_DERIVATIVES.get(sac.get("idep"), natural)
    own = stats.get("units")
    if unit := ground_unit(own):
        expected = (natural if removed is None else removed) + change
        if change and unit[1] != expected and 0 <= unit[1] + change <= 2:
            warn(
                f"{trace.id} was integrated or differentiated, so its units, {own}, were taken "
                "for those that it had before. If they are its present ones, clear its "
                "stats.processing."
            )
            unit = (unit[0], unit[1] + change)
        return Instrument(1 / unit[0], unit[1], calibrated=True)
    if removed is not None:
        return Instrument(1.0, removed + change, calibrated=True)
    for label in (stated_units, *(sac.get(f"kuser{n}") for n in range(3) if sac)):
        if unit := ground_unit(label):
            return Instrument(1 / unit[0], unit[1] + change, calibrated=True)
    if "knet" in stats and _looks_raw(trace, False):  # whose files give m/s² for one count
        return Instrument(1 / stats.calib, 2 + change, calibrated=True)
    for label in (own, stated_units):
        if (named := quantity(label)) is not None:
            return Instrument(derivative=named + change)
    raw = _from_response(response)
    is_raw = "count" in f"{own} {stated_units}".lower()
    if raw is not None and (is_raw or _looks_raw(trace, sac.get("idep") in _SAC_DERIVATIVES)):
        return replace(raw, derivative=raw.derivative + change)
    # SAC promises nm for these, but files hold m or cm as often, so the gain stays unknown.
    return Instrument(derivative=natural + change)


def _history(trace: Trace) -> tuple[int | None, int]:
    """Return the derivative that the response was removed to, and the orders added since."""
    removed, change = None, 0
    for step in filter(None, map(_STEP.match, map(str, trace.stats.get("processing", ())))):
        if step[1] == "remove_response":
            removed = quantity(step[2])
        change += _ORDER_CHANGES.get(step[1], 0)
    return removed, change


def units_label(trace: Trace, stated_units: str) -> str:
    """Return a label from which `instrument_of` tells the same of a trace that has no history."""
    own = str(trace.stats.get("units") or stated_units)
    if _history(trace) == (None, 0) and "knet" not in trace.stats:
        return own
    instrument = instrument_of(trace, None, stated_units)
    if not 0 <= instrument.derivative <= 2:
        raise InputError(f"{trace.id} holds no displacement, velocity or acceleration. Convert it.")
    for length, metres in METRES.items():
        if instrument.calibrated and np.isclose(instrument.gain * metres, 1):
            return length + ("", "/s", "/s2")[instrument.derivative]
    return QUANTITIES[instrument.derivative]


def measures_other(trace: Trace, response: Response | None, stated_units: str) -> str | None:
    """Return the unit of a trace that says it holds something other than ground motion."""
    label = str(trace.stats.get("units") or stated_units)
    if not is_unit_of_records(label):
        return label
    sensed = response and (response.response_stages or [response.instrument_sensitivity])[0]
    unit = getattr(sensed, "input_units", None)
    return unit if unit and _OTHER_INPUT.match(unit) and _from_response(response) is None else None


def _some_samples(trace: Trace) -> np.ndarray:
    sample = np.ma.compressed(trace.data[:: max(1, len(trace) // 2000)])
    return sample[np.isfinite(sample)]


def holds_counts(trace: Trace) -> bool:
    """Return whether a trace holds whole numbers, as it does until it is processed."""
    sample = _some_samples(trace)
    return bool((sample == np.round(sample)).all())


def _looks_raw(trace: Trace, said_corrected: bool) -> bool:
    return holds_counts(trace) or not (said_corrected or np.abs(_some_samples(trace)).max() < 2)


def _from_response(response: Response | None) -> Instrument | None:
    if response is None:
        return None
    stages, overall = response.response_stages, response.instrument_sensitivity
    if overall is not None and overall.value:
        gain, units = overall.value, overall.input_units
    elif stages:
        gain, units = np.prod([stage.stage_gain or 1 for stage in stages]), None
    else:
        return None
    unit = (ground_unit(stages[0].input_units) if stages else None) or ground_unit(units)
    if unit is None:
        return None
    metres = (ground_unit(units) or unit)[0]
    if np.prod([np.sign(stage.stage_gain or 1) for stage in stages]) < 0:
        gain = -abs(gain)
    return Instrument(gain / metres, unit[1], bool(stages), response if stages else None)


def _shape(response: Response, frequency_hz: np.ndarray) -> np.ndarray:
    """Return the product of the stages, over the overall gain.

    As in evalresp, whose import takes seconds, each stage has its own gain at its own frequency.
    Where that is far from the overall gain, a stage's is missing or wrong, and the overall holds.
    """
    stages, overall = response.response_stages, response.instrument_sensitivity
    stated_hz = float((overall and overall.frequency) or stages[0].stage_gain_frequency or 1.0)
    product, at_stated = np.ones(frequency_hz.size, dtype=complex), 1.0
    for stage, rate in zip(stages, _input_rates(stages), strict=True):
        own_hz = stated_hz if stage.stage_gain_frequency is None else stage.stage_gain_frequency
        where_hz = np.array([stated_hz, own_hz], dtype=float).clip(1e-9)
        if rate and _is_digital(stage):  # a gain stated past the passband means that within it
            edge_hz = _PASSBAND * rate / (stage.decimation_factor or 1) / 2
            where_hz[where_hz > edge_hz] = edge_hz / 4
        values = _stage(stage, rate, np.append(frequency_hz, where_hz))
        at_stated *= abs(stage.stage_gain or 1)
        if isinstance(values, np.ndarray):
            stated, own = np.abs(values[-2:])
            product *= values[:-2] * (1 / (stated or 1))
            at_stated *= stated / (own or np.inf)
    ratio = at_stated / abs(overall.value) if overall and overall.value else 1.0
    return product * (ratio if 1 / _GAINS_AGREE < ratio < _GAINS_AGREE else 1)


def _input_rates(stages: list[Any]) -> list[float | None]:
    """Return each stage's sampling rate; one that states none has that of its neighbours."""
    rates = [stage.decimation_input_sample_rate or None for stage in stages]
    for n in range(1, len(stages)):
        if rates[n] is None and (before := rates[n - 1]):
            rates[n] = before / (stages[n - 1].decimation_factor or 1)
    for n in reversed(range(len(stages) - 1)):
        rates[n] = rates[n] or rates[n + 1]
    return rates


def _kind(stage: Any) -> str:
    kind = getattr(stage, "pz_transfer_function_type", None)
    return kind or getattr(stage, "cf_transfer_function_type", "DIGITAL")


def _is_digital(stage: Any) -> bool:
    return "DIGITAL" in _kind(stage) and not hasattr(stage, "response_list_elements")


def _stage(stage: Any, rate: Any, frequency_hz: np.ndarray) -> np.ndarray | float:
    if elements := getattr(stage, "response_list_elements", None):
        table = np.array(sorted((e.frequency, e.amplitude, e.phase) for e in elements), float).T
        phase = np.interp(frequency_hz, table[0], np.unwrap(np.radians(table[2])))
        return np.interp(frequency_hz, table[0], table[1]) * np.exp(1j * phase)
    kind = _kind(stage)
    if "DIGITAL" in kind and not (rate and rate >= frequency_hz[:-2].max()):  # unset, or rubbish
        return 1.0
    taps = np.array(getattr(stage, "numerator", None) or getattr(stage, "coefficients", []), float)
    below = np.array(getattr(stage, "denominator", []), dtype=float)
    if not hasattr(stage, "poles") and not (taps.size and (below.size or "DIGITAL" not in kind)):
        return _fir(stage, rate, taps, frequency_hz) if taps.sum() else 1.0
    s = 1j * frequency_hz * (1 if "HERTZ" in kind else 2 * np.pi)
    if "DIGITAL" in kind:
        s = np.exp(s / rate)
    if hasattr(stage, "poles"):
        over, under = np.full_like(s, np.sign(stage.normalization_factor or 1)), np.ones_like(s)
        for product, roots in ((over, stage.zeros), (under, stage.poles)):
            for root in roots:
                product *= s - complex(root)
        return over / under
    x = 1 / s if "DIGITAL" in kind else s
    return np.polyval(taps[::-1], x) / (np.polyval(below[::-1], x) if below.size else 1)


@lru_cache(maxsize=64)  # a network's loggers share a few filters
def _fir_spectrum(raw_taps: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Return frequencies in cycles a sample, the modulus, and the phase unless it is linear."""
    taps = np.frombuffer(raw_taps)
    spectrum = np.fft.rfft(taps / taps.sum(), size := 16 * taps.size)
    phase = None if np.allclose(taps, taps[::-1]) else np.unwrap(np.angle(spectrum))
    return np.fft.rfftfreq(size), np.abs(spectrum), phase


def _fir(stage: Any, rate: float, taps: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Return the ripple and the phase of a decimation filter, but not its stop band."""
    mirrored = {"ODD": taps[-2::-1], "EVEN": taps[::-1]}
    taps = np.append(taps, mirrored.get(getattr(stage, "symmetry", ""), taps[:0]))
    grid, modulus, phase = _fir_spectrum(taps.tobytes())
    modulus = np.maximum(np.interp(frequency_hz / rate, grid, modulus), 0.5)
    if phase is None:
        return modulus  # the logger has taken its delay off the time tags
    phase = np.interp(frequency_hz / rate, grid, phase)
    advance_s = stage.decimation_correction or 0
    return modulus * np.exp(1j * (phase + 2 * np.pi * frequency_hz * advance_s))
