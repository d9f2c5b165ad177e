"""The waveform fit: the misfit of all stacks at each depth, and the likelihood that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.fit import Match
from seisdepth.depth.teleseismic.phases import Rays
from seisdepth.depth.teleseismic.pulses import Pulse, longest_rupture_s, own_pulse, simple_pulses
from seisdepth.depth.teleseismic.settings import TeleseismicSettings
from seisdepth.depth.teleseismic.stacks import Stack, crowding

_RINGING_S = 8.0  # after the longest rupture, from which depth phases no longer shape the P wave


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveformFit:
    """The best source at each depth, and the share of the stacks that it leaves unexplained."""

    misfit: np.ndarray
    pulses: np.ndarray  # by depth, the index of a pulse
    mechanisms: np.ndarray  # by depth, the index of a tensor
    p_alone: float  # the misfit without depth phases
    log_odds: np.ndarray  # over all mechanisms, against P alone
    freedom: float  # degrees of freedom


def trial_pulses(
    stacks: Sequence[Stack],
    magnitude: float | None,
    band_hz: tuple[float, float],
    settings: TeleseismicSettings,
) -> list[Pulse]:
    """Return the pulses to try: first the stacks' own, then the simple one that fits P best."""
    pulses, weights = simple_pulses(magnitude, band_hz, settings), _weights(stacks)
    if settings.duration_s is not None:
        return pulses
    pulses.sort(key=lambda pulse: -_p_alone(Match.of(stacks, pulse.velocity), weights))
    longest_s = longest_rupture_s(magnitude, settings)
    return [own_pulse(stacks, weights, pulses[0], longest_s, band_hz, settings.t_star_s), *pulses]


def _weights(stacks: Sequence[Stack]) -> np.ndarray:
    """Weigh stacks by their noise; those of one direction count as the root of their number."""
    error = np.array([0.5 + 0.5 / len(stack.codes) + 8 / stack.snr**2 for stack in stacks])
    weights = 1 / (error * np.sqrt(crowding(stacks)))
    return weights / weights.sum()


def _p_alone(matches: Sequence[Match], weights: np.ndarray) -> float:
    return float(weights @ [match.explained_by_p_alone() for match in matches])


def waveform_fit(
    stacks: Sequence[Stack],
    pulses: Sequence[Pulse],
    rays: Rays,
    tensors: np.ndarray,
    handicaps: np.ndarray,
) -> WaveformFit:
    """Search pulses and mechanisms at each depth. `handicaps` are factors on each one's misfit."""
    weights, delays_s = _weights(stacks), rays.delay_s
    matches = [Match.of(stacks, pulse.velocity) for pulse in pulses]
    # Where the phases are apart, only the two pulses that fit P itself can fit them.
    longest_s = max(pulse.duration_s for pulse in pulses)
    overlapping = int((delays_s[0, :, 1] < longest_s + _RINGING_S).sum())
    explained = np.zeros((len(pulses), delays_s.shape[1], len(tensors)), np.float32)
    for row, stack in enumerate(stacks):
        amplitudes = rays.amplitudes(row, stack.azimuth_deg, tensors)
        for number, (total, match) in enumerate(zip(explained, matches, strict=True)):
            if count := len(total) if number < 2 else overlapping:
                share = match[row].explained(delays_s[row, :count], amplitudes[:count])
                total[:count] += np.float32(weights[row]) * share
    costs = np.array([tuning.OWN_PULSE_COST * pulse.is_own for pulse in pulses], np.float32)
    misfit = (1 - explained).clip(tuning.LEAST_MISFIT) + costs[:, None, None]
    misfit *= handicaps.astype(np.float32)
    best = misfit.min(axis=2).argmin(axis=0)
    alone = np.array([_p_alone(match, weights) for match in matches])
    p_alone = ((1 - alone).clip(tuning.LEAST_MISFIT) + costs).min()
    directions = float((1 / crowding(stacks)).sum())
    freedom = tuning.FREEDOM + tuning.FREEDOM_A_DIRECTION * directions + len(stacks)
    freedom = min(freedom, tuning.MOST_FREEDOM)
    # The error's size is unknown, which makes the likelihood a power of the misfit.
    power = -freedom / 2 * np.interp(1 - misfit.min(), tuning.TRUSTED_FIT, [0, 1])
    log_odds = np.log(((misfit.min(axis=0).astype(float) / p_alone) ** power).mean(axis=1))
    # However well one depth fits, so few directions may all be misled.
    log_odds -= max(log_odds.max() - directions * np.log(tuning.FIT_ODDS), 0)
    misfit = misfit[best, np.arange(best.size)]
    return WaveformFit(
        misfit=misfit.min(axis=1).astype(float) - costs[best],
        pulses=best,
        mechanisms=misfit.argmin(axis=1),
        p_alone=float(p_alone),
        log_odds=log_odds,
        freedom=freedom,
    )
