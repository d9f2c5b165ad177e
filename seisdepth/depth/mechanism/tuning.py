"""The constants that shape the waveform fit's likelihood and verdicts.

"Fitted" means chosen on the real sources of `benchmarks/mechanism.py`, by what they had in common.
"""

# Bands. Each is a little over an octave, so that it can fit or fail on its own; the first two make
# up the 10-50 s of Yu et al. (2019). From the magnitudes given, a longer band goes first.
LADDER_HZ = ((0.02, 0.05), (0.05, 0.12), (0.12, 0.3), (0.3, 0.7), (0.7, 1.6))
LONGEST_HZ = ((6.5, (0.005, 0.02)), (5.5, (0.01, 0.025)))
HIGHEST_SURFACE_HZ = 0.7  # above this no real surface wave was fitted better than by chance
# Bands above this fit the direct waves alone, for so many periods. They tell a small source's
# mechanism but not its depth, and add only cost where MANY_STATIONS have clear long periods.
SHORT_HZ, DIRECT_PERIODS = 0.3, 2.0
# Flat layers lose the phase of a wave after some tens of cycles. These are speed times cycles.
REACH_KM_HZ = {"pnl": 150.0, "surface": 55.0}

# Windows. Basins and sites change amplitudes by up to five times; beyond that a gain is wrong.
LOUD, FAINT = 12.0, 15.0  # times the usual amplitude, before any fit
WRONG_GAIN = 5.0  # times the synthetic's
CLEAR_SHARE = 1 / 3  # of a band's windows must be clear; real noise lifts up to a quarter

# Time shifts. The largest is seconds plus s/km, which allows about 8 % in speed.
SHIFT = {"pnl": (2.5, 0.008), "surface": (2.5, 0.025)}
PICKED_SHIFT = (0.2, 0.1, 0.004)  # about a picked onset: periods, plus seconds, plus s/km
SHIFT_COST = 0.2  # the share of its correlation that a window forfeits at the largest shift; fitted
GUARD = 0.5  # the same, half a period from the shift of a longer band that fits perfectly; fitted

# The misfit of a group of windows, and its weight. All are fitted, and none is critical.
NODAL = 0.3  # of the usual energy: a window much weaker than this is a node, whatever its shape
LEAST_MISFIT = 0.05  # a better fit than this is luck
GATE = (0.55, 0.2)  # a band's misfit at weight 0, which any wiggle reaches by shifting, and at 1
LUCK = 0.15  # added to the misfit of a band of one group; it falls as the root of their number
INDEPENDENT = 0.5  # the share of the samples in a window that count as degrees of freedom
MOST_FREEDOM = 60.0  # at which they level off, since all stations share the model's error

# First motions. Hardebeck and Shearer (2002) found a tenth of impulsive polarities to be wrong.
REVERSED = 0.1  # the chance of a wrong one, far from any nodal plane
NODAL_RADIATION = 0.2  # of the largest; some 6° from a plane, which is the error of a ray
MOST_POLARITIES = 40  # at which their number levels off, since their rays share the model's error
FEWEST_POLARITIES = 8  # for a mechanism without waveforms
MOST_AGAINST = 0.2  # the share of them that a well-constrained one may leave unexplained

# Trust in the mechanism.
FEWEST_STATIONS = 3
FEWEST_FREEDOM = 8.0  # twice the source's own; with fewer, noise is fitted as well as a signal
FIT_FOR_DEPTH, FIT_FOR_TRUST = 0.45, 0.55  # variance reductions; fitted
MANY_STATIONS = 12  # which a wrong source cannot fit by luck, so that the lesser fit will do
TRUSTED_DEG = 35.0  # the farthest that the bootstrap or a rival may lie

# The model's error in the depth, at 1 sigma, as a share of it and in km. It is the periods of
# 8-20 s and shorter that measure depth, so the error goes from the first pair to the second as the
# variance reduction in the best such band falls. A generic model counts as a worse fit. Fitted.
DEPTH_HZ = 0.1  # the least upper corner of such a band
DEPTH_FIT = (0.78, 0.35)
DEPTH_ERROR = ((0.06, 1.1), (0.09, 3.8))
SHARPER = 2.5  # times the log-likelihood: the error above replaces part of its levelling off
GENERIC_LOSS = 0.12
GROSS_SHARE, GROSS_ERROR = 0.08, 2.5  # the chance of an error so many times larger, as from a basin

# The type of source.
OCCAM = 1.5  # the log-likelihood that a full tensor pays for two more parameters, when in doubt
SIGNIFICANT = 2.3  # its gain over a double couple: chi-squared with two degrees of freedom, at 90 %
LEAST_GAIN = 0.1  # of the unexplained variance, which the waveforms must gain too
# Nuclear tests and mine collapses are over half isotropic, and volcanic earthquakes up to 0.4
# (Ford, Dreger and Walter, 2009).
VOLUME_SHARE = 0.45
SURFACE_KM = 3.5  # the deepest trial depth that an explosion or a collapse may have
