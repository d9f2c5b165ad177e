"""The constants that shape the Pn likelihood and its grade.

"Synthetic" marks a value that was fitted on `pn_event`; "real" one that was chosen with the real
sources and the added depth phases of `benchmarks/pn.py`.
"""

import numpy as np

# The section. Real, from record sections: Pn is up to 3 s from its prediction.
BANDS_HZ = ((0.5, 2.0), (1.0, 3.0), (1.5, 4.5))  # that of Yu et al. (2019), then above the swell
CLEAR_BAND = 3.0  # signal-to-noise ratio at which a band is kept without trying the next
BETTER_BAND = 1.5  # times the ratio, for a higher band to take its place
ONSET_REACH_S = 14.0  # to either side of the predicted time, where an onset is sought
USUAL_LATENESS_S = 2.0  # of all stations together
STATIC_S = 0.8  # of one station from the line through the onsets
FARTHEST_STATIC_S = 3.2  # beyond which an onset is another wave, or the clock is wrong
LEAST_ON_LINE = 0.3  # share of the stations that must lie on a line far from the prediction
SLOWNESS_ERROR_S_KM = 0.004  # of the model's Pn: 0.25 km/s
CLEAR_ONSET = 6.0  # signal-to-noise ratio from which a station's own onset is believed
NEIGHBOUR_KM = 150.0  # within which stations share their delay
LEAST_SPAN_KM = 120.0  # of distance, over which a speed can be measured
LONGEST_DELAY_S = 8.0  # first waves later than this are no depth phase of an unseen Pn
FASTEST_CRUST_KM_S = 7.0  # faster layers above the Moho are a transition to the mantle
LEADS_S_KM = np.arange(0.014, 0.056, 0.001)  # crustal P of 5.5-7.2 km/s behind a Pn of 8 km/s
CROSSOVERS_KM = np.arange(50, 450, 8.0)  # at which it meets the first waves
LEAST_RISE = 0.8  # of the log of the power, at the crustal onset
STRANGE_LEAD_COST = 0.08  # in that rise, for a lead one usual error from the predicted one

# Stacking. Synthetic.
STACK_CODA, STACK_CODA_S = 0.5, 3.0  # scattered waves as a share of what came before, and fading
SITE_SCATTER = 0.5  # the share of a station's Pn that the others do not have
ALIGNED_FREEDOM_PER_S = 1.4  # degrees of freedom in a second of record
USUAL_SHIFT_S = 0.6  # of a station against its stack
FLIP_COST = 2.0  # log odds against a reversed channel
ONSETS_FAVOURED = 0.95  # of the correlation that an alignment from the picked onsets must reach

# The scan. Synthetic.
DURATIONS_S = (0.4, 1.2)  # of the trial pulses
SHARPENINGS = (0.0, 0.7)  # orders of time derivative: a head wave, and one that dives a little
# In units of the model's error. The echoes from the Moho move three times as much as the speed,
# so coarser steps would skip cycles.
CRUST_STEPS = np.linspace(-1.6, 1.6, 9)
REVERSED = 0.1  # chance that a stack's polarity is not what the mechanism predicts
LAG_S = 3.5  # the farthest that Pn is sought from its predicted time
TIMING_S_PER_ERROR = 34.0  # the prediction's error: 1 s in a crust that is 3 % wrong
MISTIMED = 0.08  # chance that the prediction is no guide, and Pn is the first wave seen
ONSET_ERROR_S = 0.5  # of that first wave
TEMPER, TEMPER_ALONE = 0.85, 0.55  # powers of the likelihood of many stations, and of one

# The stack as a Gaussian process. Sizes are amplitudes, as shares of what is named. Synthetic.
RINGING, RINGING_S = 0.7, 0.5  # of an arrival: its pulse may be much unlike the trial one
SCATTERING, SCATTERING_S = 0.3, 2.0  # of an arrival: scattered waves, and their fading
FORERUNNER, FORERUNNER_S = 0.15, 0.6  # of an arrival: a real Pn is often emergent
ROUGH, ROUGHER_PER_S = 0.2, 0.02  # of an arrival: what no echo explains, more so when late
CODA, CODA_S = 0.25, 2.0  # of the predicted arrivals before a sample
SEEN_CODA, SEEN_CODA_S = 0.35, 3.0  # of the observed waves before a sample
STRAY = 0.1  # of the observed wave itself, which bounds the cost of an arrival not predicted
WHITE = 0.4  # share of power: without it, trifles at the edges of the band would decide
STUDENT_FREEDOM = 4  # of Student's t, which leaves the size of the whole process free

# Echoes in single records. Real.
ECHO_BAND_HZ = (0.5, 7.0)  # of which each record's noise leaves what it leaves
ECHO_LEAD_S, ECHO_SPAN_S = 1.5, 14.0  # the window starts so long before the onset, and lasts
ECHO_SMOOTHING_HZ = 0.3  # of the spectrum that is levelled; less would level the echoes away
ECHO_LEVEL_S = 2.0  # smoothing of the envelope by which samples are trusted
ECHO_LEVELLING = 0.2  # power of that envelope's square, by which the earlier samples are levelled
SHORTEST_ECHO_S = 0.9  # sooner than this, an echo is part of the pulse
RUPTURE_SHARE = 0.8  # of the usual duration for the magnitude, within which it is so too
ECHO_SIZES = (0.25, 0.5)  # regression coefficients of an echo on the waves before it
JITTERS = (0.003, 0.02)  # of a delay between stations: a flat surface, and a rough one
SECTOR_DEG = 60.0  # within which stations share an echo's sign and size
NO_ECHO = 0.15  # chance that a station, or a sector, lacks an echo that others have
RATIO_ERROR = 0.05  # of pPn's delay, given sPn's
# The chance of seeing no echo; sPn, pPn, or sPn behind pPn, alone; two of them; and all three.
# Most real earthquakes show none, and the free surface favours sPn.
ECHOES_SEEN = (0.6, 0.1, 0.025, 0.015, 0.13, 0.02, 0.01, 0.1)
ECHO_SATURATION = 12.0  # log odds beyond which a clearer echo is hardly surer to be a depth phase

# The verdict.
LEAST_SPAN_S = 3.5  # of a stack after Pn; in less, any ringing looks like pPn
PULSE_S = 0.7  # of a depth phase that must precede the mute, for it to be visible
ALONE = 0.1  # chance that no depth phase shows
MISLEADING = 0.01  # chance that a clean stack has nothing to do with the depth (synthetic)
SHARED = 0.1  # of one stack's errors with another's (synthetic)
DEEP = 0.1  # chance that a source too deep to see gives a Pn with crustal waves well behind it
# A clean stack. Of real stacks at a wrong depth, those with so many stations and degrees of freedom
# leave over 43 % unexplained beyond their noise; nine synthetic ones in ten leave under 40 %.
CLEAN_STATIONS, CLEAN_FREEDOM, CLEAN_EXCESS, CLEAN_MISFIT = 3, 17.0, 0.47, 0.6
TRUSTED_STATIONS, TRUSTED_EXCESS = 4, 0.4  # for more than `poor`
COMMON_STATIONS, COMMON_SHARE = 7, 0.6  # of all stations, in a stack that need not be clean
FEW_MISFIT = 0.25  # that a small minority may leave, noise included, for more than `poor` (real)
CLEAR_ECHOES, TRUSTED_ECHOES = 3.0, 6.0  # log odds; the real sources' coda reaches about 2
LEAST_PICKED = 1 / 3  # share of the stations with a clear onset, for echoes to count (real)
FAINT_ECHOES = 0.5  # log odds of a depth, at which its echoes may back a scan (real)
SCAN_BESIDE_ECHOES = 0.3  # power of the scans' likelihood where it only names the echoes (real)
TIMELY_S = 2.5  # of Pn from its predicted time, within which it is not taken for a depth phase
OTHER_BANDS = ((1.6, 1.5), (0.65, 0.65))  # factors on the corners
OTHER_MOHOS = (0.7, 1.35)  # factors on its depth
TRIAL_SNR = 1.5  # times the least of a stack, for a trial on it to count
SURVIVES, WINS = 0.05, 0.5  # share of the likelihood that a depth keeps in each of those trials
UNTRIED_ERROR = 0.7  # share of the model's error that the scan's crusts leave out (synthetic)
# Unknown sediments move every depth: 0.3 km in a model that is 3 % wrong, and 0.9 km in one that
# is 5 % wrong, as a global model lacks them altogether (synthetic).
SEDIMENT_KM, SEDIMENT_ERROR = 0.315, 0.03
LARGEST_MAGNITUDE = 6.5  # from here a rupture lasts 6 s or more, longer than sPn's usual delay
