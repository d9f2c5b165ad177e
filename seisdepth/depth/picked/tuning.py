"""The constants that shape the likelihood of picked depth phases, each with its origin."""

# The error of a pick that states none, as in each method's `depth_from_delay`.
REGIONAL_ERROR_S, TELESEISMIC_ERROR_S = 0.1, 0.3
# From one bounce point to another, at 1 sigma: 300 m of relief, and a share of the delay as in
# `teleseismic.tuning`.
SCATTER_S, SCATTER_SHARE = 0.1, 0.015
MISNAMED = 0.1  # the chance that one pick is of another arrival; as for first motions
# Of the crust's thickness, at 1 sigma. Continental crust is 41 km thick, give or take 6
# (Christensen and Mooney, 1995); a regional model is taken to leave a third of that.
MOHO_ERROR = {"regional": 0.05, "global": 0.15}
GOOD_STATIONS = 3  # and two different phases, which leave no doubt of their names
