"""The constants of the arrival-time method, each with its meaning and its origin."""

# Picking. None is fitted to a depth; they were chosen by looking at picks on real records.
SEARCH_S = 25.0  # P is sought this long before and after its predicted time
AGREEMENT_S = 1.5  # an onset may miss the others' moveout by this: an epicentre 8 km off,
AGREEMENT_SHARE = 0.025  # and by this share of its travel time: the scatter of real Pn
VOTING_STATIONS = 40  # the nearest, which choose the moveout
LEAST_AGREEING = 3  # onsets, for a moveout or a Wadati line to guide the other picks
GUIDING_SHARE = 0.4  # of all onsets; so many do not agree by chance
EXPECTED_SNR = 2.8  # noise seldom reaches this within the few seconds about an expected onset
STRAY_SNR = 10.0  # an onset off the moveout is kept if it is this strong: its clock may be wrong
S_DISTANCE_KM = 250.0  # beyond it, Sn is lost in the coda of P
S_STATIONS = 20  # the nearest; more add nothing to the depth
VP_VS_RANGE = (1.6, 1.96)  # of whole crusts, from quartz-rich to mafic and wet
WADATI_S, WADATI_SHARE = 0.6, 0.1  # S - P may miss the line by this, and by this share of itself
VERTICAL_S_ERROR = 3.0  # on a vertical record, S converted to P under the station comes first

# The errors of a regional model that an event's picks share, as fractions at 1 sigma, in the order
# of `_search.linearise`. They were set so that the intervals of `locate` hold the network's depths
# on Calaveras, in a model some 10 % too slow, and checked with benchmarks/arrivals.py.
SHARED_ERRORS = (
    0.06,  # slowness throughout the crust
    *(0.12, 0.08, 0.2, 0.2, 0.05),  # in the sediments, at 3-10, 10-35 and 35-110 km, and in Pn
    *(0.12, 0.025),  # Vp/Vs near the surface, and everywhere
    *(0.015, 0.015),  # from one side of the epicentre to the other
)
GLOBAL_MODEL_ERROR = 1.4  # times those, for a global average; about as in the other methods

# The scan over depth. These are the usual sizes of such errors, checked with the same benchmark.
SITE_ERROR_S = {"P": 0.07, "S": 0.15}  # the delays under stations, beyond their heights
PICK_ERROR_S = {"P": 0.05, "S": 0.1}  # of a user's pick that states none, as in `locate`
PATH_ERROR = 0.015  # of one path's time, from rock that no other path crosses
LEAST_SCALE = 0.7  # far picks that fit well say little of the near ones' errors
RIVALLED_ERROR = 0.6  # of `SHARED_ERRORS`; the rival crusts stand for the rest
EPICENTRE_ERROR_KM = 5.0  # of the given epicentre, each way
LOOSE_EPICENTRE_KM = 40.0  # the same, while it is tested against the picks
MOST_STATIONS, FARTHEST_KM = 30, 300.0  # more, or farther ones, add only the model's error,
LEAST_STATIONS = 12  # but the origin time needs this many, however far
TEMPERATURE = 1.15  # the variance of a fit with long tails over that of least squares
CRUST_TEMPERATURE = 3.0  # far picks choose among crusts too surely for what near rays cross
OWN_MODEL_SHARE = 0.6  # the prior probability of a regional model, beside its rivals
GLOBAL_MODEL_SHARE = 0.15  # and of a global average, which has no sediments
# Crusts that span the continents, each as depths in km, Vp and Vp/Vs there, and the mantle's Vp.
# Speeds grow linearly between the depths, of which the last is the Moho.
RIVAL_CRUSTS = {
    "average crust": ((0, 2, 12, 33), (4.2, 5.6, 6.2, 6.9), (2.0, 1.75, 1.73, 1.78), 8.0),
    "sedimentary basin": ((0, 1.5, 6, 40), (2.6, 4.4, 5.9, 6.9), (2.6, 1.85, 1.75, 1.78), 8.1),
    "thin crust": ((0, 3, 22), (4.0, 5.8, 6.9), (2.0, 1.76, 1.8), 7.8),
    "thick, bare crust": ((0, 25, 55), (5.9, 6.3, 7.0), (1.73, 1.73, 1.77), 8.1),
}
MANTLE_VP_VS = 1.78
MANTLE_GRADIENT_PER_S = 0.003  # of Vp, which grows by 2 km/s down to 660 km

# The verdict.
VISIBLE_SHARE = 0.4  # of the nearest distance; shallower rays leave within 22° of level
SURFACE_KM = 1.0  # is added, since slow rock at the surface delays rays as depth does
NEAR_KM = 15.0  # with a station this near, the depths that look alike span a useful interval
MOST_UNSEEN = 0.25  # of the probability, that may lie among those depths; as in `posterior`
USELESS_KM = 200.0  # with none this near, the likelihood is flat but for the mantle's errors
# What flat layers leave out, at 1 sigma: the ground's height, and basins and slabs. The share is
# of the depth, times the picks' misfit over their errors. It was fitted to the real sources.
DEPTH_ERROR_KM, DEPTH_ERROR_SHARE = 0.3, 0.07
# Slow rock under the stations delays S more than P, and no station lies on rock much faster than
# the model's. So the fit runs deep, by this factor or more on most real sources and at Calaveras.
TOO_DEEP = 1.05
GOOD_STATIONS = 5  # with fewer, one wrong pick or clock may go unseen
MOST_OUTLIERS, MOST_SCALE = 0.3, 4.0  # beyond these, no one hypocentre made the picks
BELOW_CRUST = 0.97  # the probability at which a source is surely in the mantle,
MOHO_ERROR_KM = {"regional": 6.0, "global": 15.0}  # so far below the model's Moho
CATALOG_TIME_ERROR_S = 0.5  # of an origin time that is right
WRONG_TIME_PER_S = 0.01  # the density under which it is wrong: about 2.7 sigma

# Doubts about the input.
DOUBTFUL_SHIFT_S = 3.0  # more than catalogs differ by
DOUBTFUL_MOVE_KM = 25.0  # likewise
AGREEING_SHARE = 0.6  # of the stations; where fewer onsets agree, the cause is sought,
WIDE_STATIONS, WIDE_SEARCH_S = 10, 900.0  # on so many records, of this length at most
