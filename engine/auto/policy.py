"""Every tuned threshold of the automatic choice, each with its reason.

The measures that the verdict shares keep their own: `engine.diagnostics.gaps`, `engine.neighbours` and
`engine.screening`. After changing one, run the benchmarks `everyday`, `recovery`, `shapes` and `verdict`.
"""

# --- How much work is done

# Solutions are searched for on so many rows, and finished on more. The first look at each K takes fewer.
SEARCH_ROWS, FINISHING_ROWS, SCAN_ROWS = 2500, 20_000, 800
SCAN_STARTS = 6
# Up to so many cells, the first look at each K is already the full search.
SMALL_TABLE_CELLS = 4000
# K rises until so many in a row have brought no gain. Beyond the second number, peaks must propose it.
PATIENCE, MOST_SCANNED = 2, 12
# One more is tried beyond this evidence, since such tables often hold many groups.
STRONG_EVIDENCE = 1.5
# Other numbers of groups that are offered beside the choice.
N_OTHER_COUNTS = 2
# The k-means optimum is needed only roughly, and a default search would take longer than all the mixtures'.
EFFORTS = {"rkm": 0.01, "fkm": 0.004, "segments": 0.008}
# Bootstrap samples, by aim. The number of segments hangs on them, so they are doubled while it is in doubt.
FIRST_RESAMPLES, MOST_RESAMPLES = {"groups": 4, "segments": 8}, 32
# Groups or segments, the family and K are chosen with this seed, so that no user's seed changes them.
CHOOSING_SEED = 0
# The fresh starts of a refit, beside its run from the first fit.
REFIT_STARTS = 2
# In so few rows a search opens gaps in noise. Only one that is as hard shows that it finds others too.
FEW_ROWS, SMALL_REFIT_STARTS = 80, 12
# With K left open, a cluster has at least so many observations on average.
ROWS_PER_CLUSTER = 5
# Two partitions that agree this well (adjusted Rand index) are one answer.
SAME_ANSWER = 0.95

# --- The score of a partition, in nats per row

# What counts beside the differences in means. Shapes are weaker evidence, since skew and heavy tails mimic
# them. Single variables only break ties, in favour of the partition that describes the most.
SHAPE_WEIGHT, SINGLES_WEIGHT = 0.4, 0.05
# Likelihood charges the whole entropy of the sizes. With none, a large cluster is halved to merge small ones.
ENTROPY_WEIGHT = 0.25
# The score is that of a hard partition, which flatters the models that draw hard borders.
HARD_BORDER_HANDICAP = 1.1
# A further group must add this share to the evidence, and this many nats. Real groups are never quite
# Gaussian, so in enough rows any further one adds something.
EVIDENCE_STEP, LEAST_EVIDENCE = 0.07, 0.03
# A cluster below this share of the rows costs as much as two groups, and is too small for a segment.
SMALL_SHARE = 0.04

# --- Groups or segments

# Without a gap, groups are believed only if no column with steps or heaps has this share of its variation
# between them. Such a column gives any table sharp edges.
MOST_STEP_SHARE = 0.65
# A number has a heap if two rows share its value with this chance.
HEAP_TIES = 0.05
# They also need this much evidence, in nats per row. A user who gives K believes in groups, so less will
# do then: half-way from the -0.19 that a bell curve gives when it is cut in two.
OVERLAPPING_EVIDENCE, GIVEN_EVIDENCE = 0.1, -0.11
# Among ratings and categories, two more groups must bring the evidence down to this share.
EVIDENCE_FALL = 0.8
# Beside groups with gaps, two clusters are one group if the density dips by less than this between them.
LEAST_DIP = 0.1
# Groups that differ by this share of a battery's general level are a response style.
MOST_LEVEL_SHARE = 0.5

# --- Segments

# Two segments are low against high, and more than seven cannot be told apart in a presentation.
FEWEST_SEGMENTS, MOST_SEGMENTS = 3, 7
# Beside fewer natural groups than this, so many segments are offered.
OFFERED_SEGMENTS = 4
# A solution comes back if it agrees this well with its refits (adjusted Rand index), and each of its
# segments this well (Jaccard).
STEADY_SOLUTION, STEADY_SEGMENT = 0.72, 0.68
# A segment that overlaps this much with the cells of one or two columns is passed over. It is below the
# verdict's limit, so that a segment near that limit is not praised by luck.
RESTATING_OVERLAP = 0.85
# A column with ties keeps at least this share of itself, and the rest is what the other columns predict of
# it. It is then rescaled to variance 1, or else left weaker the less it shares with the others. Each blend is
# tried in turn, for as long as a segment restates a column.
BLENDS = ((0.6, True), (0.6, False), (0.25, False))
# The ridge of that prediction, and how alike (RV coefficient) a column may be and still take part in it.
RIDGE, NEAR_TWIN = 0.1, 0.8
# Wider tables are not smoothed, and k-means runs in at most so many of their principal directions.
MOST_SMOOTHED, MOST_DIRECTIONS = 400, 40

# --- Groups that follow links, and many groups

# Linked groups replace others only if under this share of their links is cut, and under this share of
# what the others cut. Cuts of one cloud sever 3 % or more, except in very long tables.
MOST_CUT, CUT_RATIO = 0.03, 0.6
# Groups lie in a view if no more than this share of its links leaves them.
IN_VIEW_CUT = 0.3
# They also need this share of the rows outside the largest. Fewer are strays.
LEAST_OUTSIDE = 0.03
# A view holds all that some clusters differ in if the other columns add less than this, in nats per row.
MOST_BEYOND_VIEW = 0.04
# Borders lie in valleys if the clusters are denser than they are by this logarithm.
LEAST_THINNING = 0.2
# Peaks are round groups if a mixture finds them again this well (adjusted Rand index).
SAME_PEAKS = 0.65
# From so many groups on, peaks are looked for in this many principal directions too.
MANY_GROUPS, PEAK_DIRECTIONS = 5, 10
# Ward's tree is built on so many rows. In one cloud, a merge costs at most 1.4 times the one before.
WARD_ROWS, WARD_JUMP = 1000, 1.6

# --- Latent classes

# Items have at most so many answers, and there are at most so many directions that they share.
MOST_ANSWERS, MOST_SHARED = 10, 9
LATENT_STARTS = 8
# Each class gets so many imagined rows like the whole table, so that no answer rules a class out.
IMAGINED_ROWS = 2.0
# A direction with less than this share of the greatest is none: the classes are steps along a trait.
FLATTEST = 0.15
# Classes are believed unless the relations that they leave among the items are this unlikely by chance.
MISFIT_CHANCE = 1e-3

# --- Rows that belong to no cluster

# A stray lies so many times further from its cluster's centre than nine in ten of its rows do, and so far
# that a normal row would get there with this chance.
STRAY_FACTOR, STRAY_CHANCE = 2.5, 1e-6
# Among linked groups, it lies so many times further from their rows than those do from their neighbours.
STRAY_RADII = 3.0
