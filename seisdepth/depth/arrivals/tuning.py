"""The constants of the arrival-time method, each with its meaning and its origin."""

# Picking. None is fitted to a depth; they were chosen by looking at picks on real records.
SEARCH_S = 25.0  # P is sought this long before and after its predicted time
AGREEMENT_S = 1.5  # an onset may miss the others' moveout by this: an epicentre 8 km off,
AGREEMENT_SHARE = 0.025  # and by this share of its travel time: the scatter of real Pn
VOTING_STATIONS = 40  # the nearest, which choose the moveout
LEAST_AGREEING = 3  # onsets, for a moveout or a Wadati line to guide the other picks
EXPECTED_SNR = 2.8  # noise seldom reaches this within the few seconds about an expected onset
STRAY_SNR = 10.0  # an onset off the moveout is kept if it is this strong: its clock may be wrong
S_DISTANCE_KM = 250.0  # beyond it, Sn is lost in the coda of P
S_STATIONS = 20  # the nearest; more add nothing to the depth
VP_VS_RANGE = (1.6, 1.96)  # of whole crusts, from quartz-rich to mafic and wet
WADATI_S, WADATI_SHARE = 0.6, 0.1  # S - P may miss the line by this, and by this share of itself
VERTICAL_S_ERROR = 3.0  # on a vertical record, S converted to P under the station comes first

# The errors of a regional model that an event's picks share, at 1 sigma; see `_search.linearise`.
SHARED_ERRORS = (0.06, 0.12, 0.08, 0.2, 0.2, 0.05, 0.12, 0.025, 0.015, 0.015)
GLOBAL_MODEL_ERROR = 1.4  # times those, for a model that was not made for the region

# The scan over depth.
SITE_ERROR_S = {"P": 0.07, "S": 0.15}  # the delays under stations, beyond their heights
PICK_ERROR_S = {"P": 0.05, "S": 0.1}  # of a user's pick that states none, as in `locate`
PATH_ERROR = 0.015  # of one path's time
RIVALLED_ERROR = 0.6
LEAST_SCALE = 0.7
EPICENTRE_ERROR_KM = 5.0
LOOSE_EPICENTRE_KM = 40.0
MOST_STATIONS = 30
FARTHEST_KM = 300.0
LEAST_STATIONS = 6
TEMPERATURE = 1.15
CRUST_TEMPERATURE = 3.0
OWN_MODEL_SHARE = 0.6
GLOBAL_MODEL_SHARE = 0.15
# Crusts that span the continents, each as depths in km, Vp and Vp/Vs there, and the mantle's Vp.
# Speeds grow linearly between the depths, of which the last is the Moho.
RIVAL_CRUSTS = {
    "average crust": ((0, 2, 12, 33), (4.2, 5.6, 6.2, 6.9), (2.0, 1.75, 1.73, 1.78), 8.0),
    "sedimentary basin": ((0, 1.5, 6, 40), (2.6, 4.4, 5.9, 6.9), (2.6, 1.85, 1.75, 1.78), 8.1),
    "thin crust": ((0, 3, 22), (4.0, 5.8, 6.9), (2.0, 1.76, 1.8), 7.8),
    "thick crust": ((0, 3, 25, 55), (5.2, 5.9, 6.3, 7.0), (1.8, 1.72, 1.72, 1.77), 8.1),
}
MANTLE_VP_VS = 1.78

# The verdict.
VISIBLE_SHARE = 0.4
NEAR_KM = 15.0
MOST_UNSEEN = 0.25
DEPTH_ERROR_KM, DEPTH_ERROR_SHARE = 0.3, 0.07
GOOD_STATIONS = 5
MOST_OUTLIERS = 0.3
BELOW_CRUST = 0.97
MOHO_ERROR_KM = 15.0
LEAST_SHIFT_S, SHIFT_SIGMAS = 1.0, 2.5

# Doubts about the input.
DOUBTFUL_SHIFT_S = 3.0
DOUBTFUL_MOVE_KM = 25.0
AGREEING_SHARE = 0.6
WIDE_STATIONS, WIDE_SEARCH_S = 10, 900.0
