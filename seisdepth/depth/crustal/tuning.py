"""The constants that shape the likelihood of crustal depth phases, and its grade.

Unless another origin is given, they were fitted on the synthetic events of
`benchmarks/crustal.py`, with its real events in view.
"""

USUAL_MAGNITUDE = 4.0  # for the length of the source pulse, where the event has none

# Rival crusts.
SEDIMENT_VP_KM_S = 4.6  # slower rock at the surface is sediment
SEDIMENT = {"vp_km_s": 3.9, "vs_km_s": 2.15, "density_g_cm3": 2.4, "qp": 200.0, "qs": 100.0}
ADDED_KM = (0.7, 1.6)  # of sediment, where the model has none
SCALED = (0.6, 1.4)  # times its thickness, where it has
MOHO_ERROR = 3.0  # times the error of the speeds
CRUST_SHARES = (0.5, 0.25, 0.25)  # prior probabilities of what was given, and of its two variants

# Windows.
AFTER_P_S = 18.0  # holds sPmP from any depth in the crust, unless S comes first (ray times)
AFTER_S_S = 12.0  # likewise sSmS
SHORTEST_S = 2.5  # of a window
UNDONE = 0.25  # share of the right synthetics that the real crust has made unlike the record
USUAL_Z = 0.6  # spread of Fisher's z among the others
REVERSED = 0.02  # chance that a sensor's polarity is wrong
NODAL = 0.03  # share of the mean energy that scattering brings into a node

# The stations together.
TEMPER = 0.4  # the bands and components of one station are far from independent
SHARED = 0.1  # share of their errors that any two stations have in common
BARE = 0.1  # prior chance that a source shows no depth phase
WRONG_MECHANISM = 0.1  # chance that a given mechanism is no guide at all

# The verdict.
MOST_BELOW = 0.3  # of the probability, that may lie below the Moho
MOST_BARE = 0.15  # of the probability, that direct waves alone may have
MOST_RIVAL = 0.25  # of the best peak's probability; with more, it may hang on one station
WRONG_CRUST = 0.03  # chance that no crust tried is near enough for the fit to mean anything
TOP_KM = 20.0  # times the speeds' fractional error: the error that the top layers add
FAIR_STATIONS, GOOD_STATIONS = 4, 6
