"""Every constant of the stock policy, with its reason."""

# Simulation

# Paths are stratified, so this many put a level within about 0.05 sds of the exact one.
PATHS = 256
# A simulated run projects its own stock on this many. Their mean is exact, so few will do.
PROJECTED_PATHS = 16
# The cycles that count: enough for several lots and lead times, and for a dozen sales on a path.
LEAST_CYCLES, LOTS_SEEN, LEAD_TIMES_SEEN, SALES_SEEN, MOST_CYCLES = 24, 2, 4, 12, 96
# After the first delivery, this many more cycles pass before the opening stock is forgotten.
WARM_UP_CYCLES = 4
# The levels tried, from never ordering up to this many sds, which rare large orders can need.
LEVELS, HIGHEST_LEVEL = 28, 12.0
# With fewer shortages than this on all paths, their rate is noise, and the tail is extrapolated.
FEWEST_SHORTAGES = 6
# Beyond this ratio of sd to mean a normal would often be negative, so a skewed curve is used.
MOST_NORMAL_CV = 0.4

# Like items share a search

# A cycle is judged by the coming quarter: long enough to even out deals, short enough for seasons.
TYPICAL_DAYS = 91
# Figures within this ratio are alike. A level is in sds, and hardly moves over such a step.
ALIKE = 1.2
# A lot is long once it holds this many sds of the error, and lasts a number of cycles between
# these: the more, the steadier the demand.
LONG_LOT_SDS, LONG_LOT_CYCLES = 3, (4, 10)
# With more than this many units in a cycle, only proportions matter.
MOST_COUNTED = 30
# Rarer sales would not show on the paths, and a smaller error not in single precision.
LEAST_COUNTED, LEAST_CV = 0.02, 0.005
# Paths' levels differ by this many units, as those of like items do. Otherwise a slow mover's
# search could settle on the very edge between two whole units.
LEVEL_SPREAD = 0.15

# Lots

# A lot for n cycles brings half a cycle's demand more, so that the next order is as often late as
# early. Steady demand needs only two sds for that.
EXTRA_CYCLES, EXTRA_SDS = 0.5, 2.0
# A plan may give up this share of a period's demand. If it could give up all, it would not order.
MOST_PLANNED_LOSS = 0.9
# A run sees only the sales that will be lost before its delivery. It waits for at most this share.
LONGEST_WAIT = 0.8
# An item is left unstocked only if that is nearer to its fill rate than selling everything.
UNSTOCKED_LOSS = 0.5

# A fill rate that items share, as docs/service.md promises

# Items are compared as if each were ordered weekly, with this common lead time.
COMPARED_LEAD_DAYS = 14
# An item may lose at least a quarter of its own share, and at most 1 + 4 x its lumpiness times it.
LEAST_ALLOWANCE, ALLOWANCE_PER_LUMPINESS = 0.25, 4.0
# The paths of about this many items are compared with the catalogue's real shortfalls.
COMPARED_ITEMS = 500
# The paths count as this many real spans that ran past a level: thirty, as the spans overlap.
PRIOR_SHORTFALLS = 90
# Bounds in sds on what that adds to a level. One calm year is weak grounds for holding less.
RAISED_BY = (-0.1, 3.0)
# A level stops rising once real sales need its last unit this often, against what the paths said.
LEAST_USE = 0.5

# Joint orders and budgets

# The expected cost of lost sales is drawn through the levels with these multiples of the target's
# odds of a shortage. More steps would only slow the joint solver.
ODDS_STEPS = (9.0, 3.0, 1.0, 1 / 3)
# Joint orders less than this many possible deliveries apart are as good as placed at each.
SHORTEST_JOINT_CYCLE = 1.2
# An economic cycle of T days costs h T a unit in orders and holding, and an empty shelf saves that.
# So it is charged this many times as much, on top of the price that the target implies.
EMPTY_SHELF = 1.5
# Near the usual targets, the chance of a shortage falls by a factor e over this many sds.
TAIL_SDS = 0.65
# A truck is worth sending for sales that would fill only half of it.
PART_LOADS = 2
# Past half a year, a forecast says too little about a joint order's cycle.
LONGEST_JOINT_DAYS = 182
# Under a budget, a lost sale counts for more than a unit of safety stock missing for a whole year.
SALES_FIRST = 200
# A sale lost now is certain, but money may yet be found for a later one. So a sale counts double
# for each such span before the horizon, and none is given up today to stock up for later.
DOUBLING_DAYS = 91

# Warehouses and shops

# A shop's later transfers are followed on fewer paths: only their total over all shops matters.
SHOP_PATHS = 64
# A unit that the warehouse lacks costs about as much as this many more held at a shop.
UNITS_AT_A_SHOP = 2
# Even a dear warehouse buys for its shops' mean demand, and a free one for less than any demand.
WAREHOUSE_SERVICE = (0.5, 0.999)
