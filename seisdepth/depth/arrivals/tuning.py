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
