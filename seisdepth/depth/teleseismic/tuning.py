"""Every constant that shapes the teleseismic likelihood or its grade.

Those without another source were set on the six real sources of `benchmarks/teleseismic.py`, and on
subsets, nulls and synthetic events like its own, drawn with other seeds.
"""

# Stacks
BANDS_HZ = ((0.03, 0.5), (0.3, 1.2), (0.7, 2.0))  # the last also gives the stations' envelopes
LARGE_MAGNITUDE, LARGE_BAND_HZ = 6.7, (0.015, 0.2)  # such a rupture is no simple pulse above this
LEAST_BAND_ENERGY = 0.25  # of the loudest band's P; with less, a band holds only what leaks in
CLEAR_SNR = 3.0  # of a stack
SURE_SNR = 6.0  # noise seldom reaches this, even after the search for an onset
RESIDUAL_S = 2.5  # how far a station's P may lie from its bin's
LEAST_CORRELATION = 0.5  # of a station with its bin
MOST_IN_BIN, MOST_BINS = 25, 48
DIRECTION_DEG = 20.0  # of azimuth, at 1 sigma: stacks this close share bounce points and errors

# The waveform fit
MECHANISMS, NEAR_MECHANISMS = 600, 100  # some 20° apart; and those about a given one
OTHER_MECHANISM = 1.4  # on the misfit of a mechanism that is far from the given one
P_LAGS_S = (-4.5, 3.0)  # of a stack's P, from the onset that all stations share
INCOHERENT = 0.005  # of each phase's energy, which no other phase can cancel
DEPTH_SLACK = (0.97, 0.9)  # credit for a fit one and two depth steps away: bounce points differ
REVERSED_CREDIT = 0.6  # one or two stations cannot vouch for their own polarity
LEAST_MISFIT = 0.02
LONGEST_RUPTURE = 2.8  # typical durations: a stress drop 20 times lower than usual
FIT_WINDOW_S = 25.0  # after the longest rupture: sP from the base of the crust, and little coda
OWN_PULSE_COST = 0.05  # of the stacks' energy, which a pulse of free shape gains by chance
LEAST_FIT_ODDS = 0.05  # of a depth whose phases would have shaped P, and did not
TRUSTED_FIT = (0.25, 0.55)  # variance reduction at which the fit begins to count, and counts fully
FREEDOM, FREEDOM_A_DIRECTION, MOST_FREEDOM = 7, 5, 45  # degrees of freedom; each stack adds one
FIT_ODDS = 10.0  # the most that the fit may favour a depth, for each direction
WATER_MULTIPLES = 3

# Echoes of P in the envelopes
ECHO_MECHANISMS, GIVEN_SHARE = 200, 0.8  # and the chance that a given mechanism is right
P_LEVEL = 0.25  # of its peak energy, down to which the P wave lasts
CODA_S = (25.0, 10.0)  # before an arrival, over which the level of the coda is taken
CODA_SCATTER, CODA_TAIL = 0.3, 10  # least scale of the coda's log energy, and Student's freedom
APART = 0.8  # P's lengths, within which two crests of an envelope are one arrival
CREST_DROP, CREST_S = 0.35, 1.2  # a crest spans this much log energy, and this long to either side
ENERGY_KEPT, Q_ABOVE = 0.6, 250.0  # by a depth phase at a rough surface; and Q on its longer path
OWN_SCATTER, SHARED_SCATTER = 0.8, 0.6  # of its log energy: at one stack, and in one direction
# The log energy that both phases lose in one direction, and its chance. P itself may be focused or
# weakened, and a sea floor or a mantle wedge may all but hide them.
LOSSES = {-1.2: 0.2, 0.0: 0.35, 1.2: 0.25, 3.0: 0.2}
SECTOR_DEG = 45.0  # of azimuth, within which stacks are taken to share the strength of a phase
LEAST_P = 0.15  # of a typical amplitude: scattering fills the nodes
DELAY_ERROR_S, DELAY_ERROR = (
    0.5,
    0.015,
)  # and a share of the delay, from one bounce point to another
LATE_ERROR = 1.8  # times that, on the late side: scattering and attenuation only ever delay
SEA_SHARE, SEA_DEPTHS_KM = 0.35, (1.0, 2.0, 3.0, 4.0, 5.0)  # tried where the surface is unknown
BAND_WEIGHT = 0.8  # of each band's log likelihood, since two bands see the same scatterers
PATH_DEG = 12.0  # of distance, within which stacks of one direction share their coda
SHARED_ERROR = 0.4  # n stacks in one direction count as n ** (1 - this)
PCP_S, PP_S = (-4.0, 4.0), (-4.0, 25.0)  # about a surface source's times; no arrival there counts
SECOND_BURST = 0.3  # the chance of one after the P wave; it falls as the square of the delay

# The verdict
CRUST_KM, CRUST_ERROR, MANTLE_ERROR = 45.0, 0.07, 0.02  # of the path, at 1 sigma
LEAST_ERROR_KM, ERROR_KM_S = 1.1, 0.3  # a rupture that lasts longer also spans more depth
FIT_SEEN_ODDS, ECHO_SEEN_ODDS = 5.0, 20.0  # over P and coda alone, from which phases count as seen
SECOND_PHASE = 0.25  # of the clearer phase's log odds; with less, the other may be a reverberation
FAIR_DIRECTIONS, GOOD_DIRECTIONS = 2.2, 3.2
ORIGIN_ERROR_S = 12.0  # P this far from its time for the depth found leaves that depth in doubt
