"""The lessons in order, with their questions and the notes under their charts."""

from clusterprism.lessons import blend, categories, masking, optima, own, species, steps, study, winners
from clusterprism.ui.lessons import stages
from clusterprism.ui.lessons.lesson import Lesson
from clusterprism.ui.lessons.own_table import show_own_controls, show_own_table

_SEEDS = """
**Nothing is picked.** A sample's number is its seed. The lesson opens on sample 1, and the many samples are
1, 2, 3 and so on, with none left out. ARI is the adjusted Rand index against the true groups.
"""

_MASKING = """
**Why.** Tandem analysis keeps the principal components (PCs), the directions of most variance, and clusters
afterwards. With z-scores every variable has the same variance, so those directions follow chance
correlations. Factorial k-means chooses the plane and the clusters together, to make the clusters tight.

**The design** is that of Vichi and Kiers (2001): three groups on a triangle, and noise variables. They give
no spread within a group; we chose 1, and k-means does much better here than in their one example. With
three clusters in a plane, RKM and k-means solve the same problem. Each method's plane is turned to lie like
the true one. Of more than two PCs, the first two are drawn.
"""

_STEPS = """
**Why the loss never rises.** With the clusters fixed, an eigenvalue problem gives their best plane. With
the plane fixed, each row is best off with its nearest centre. The run ends when no row moves, which need
not be at the lowest loss there is.

**The frames** are the engine's own iterates on the z-scored table of lesson 1, each turned within its plane
to follow on from the last. Starts and samples are numbered by their seeds and open on 1. At this size most
starts succeed; at the 42 rows of lesson 1 hardly any do.
"""

_BLEND = """
**One loss, two wishes.** Joint k-means minimises alpha times the variance lost by the plane, plus 1 - alpha
times the spread of the clusters within it. At 1 the plane is that of principal component analysis (PCA),
which makes it tandem analysis. At 0.5 it is reduced k-means (RKM), and at 0 factorial k-means (FKM).

**The picture** is of the z-scored table of lesson 1. Each plane is turned towards that of the next lower
alpha, so what moves is a real change.
"""

_WINNERS = """
**Why.** Tandem, k-means and RKM are drawn to large variance, so wide noise misleads them. FKM is drawn to
small variance, so narrow noise misleads it: any split of a thin direction is tight. Scaling gives all
variables a like spread, and the columns of the map become equal. It cannot remove the thin directions that
correlated variables leave, as on iris. Raise *least variance kept* to drop those first.

**The design** has three groups with centres 6 apart; sd is the standard deviation. Every cell uses the
seeds 1, 2, 3 and so on. *Clearly* means by more than 0.2 in median ARI (1 is a perfect match, 0 is chance).
"""

_OPTIMA = """
**The table** has six indicators for 20 OECD countries in 1999, as printed by Vichi and Kiers (2001); we ask
for three clusters in a plane. A plain start is one run of lesson 2. The thorough search, this app's
default, also moves single rows and shakes good solutions. Branch and bound then proves that no partition is
better.

**The printed partitions** are scored here under the chosen model, each with its best plane, and are shown
for the scaling that their authors used. The lowest loss need not give the most useful clusters.
"""

_CATEGORIES = """
**Why.** Multiple correspondence analysis (MCA) is PCA for categories. Each noise question brings eight more
directions, in which chance patterns compete with the real one. Multiple correspondence k-means (MCKM) looks
only for directions that separate clusters. With few people or much noise it fails too.

**The design** is that of Fordellone and Vichi: on two questions the groups answer 1-3, 4-6 and 7-9. We take
those three answers as equally likely. Both methods treat answers as categories without an order.
"""

_STUDY = """
**From the paper** (Prunila and Vichi, on the R package drclust): 1,000 rows in three groups with shares
0.2, 0.3 and 0.5; a within sd of 0.3, 0.55 or 0.8; four masking variables of sd 6; z-scores; 100 starts. It
compares reduced (RKM), factorial (FKM), disjoint PCA (DPCAKM) and double (DKM) k-means.

**Our choices.** The centres are 2.5 apart, which gives about the fit that the paper reports for the true
partition. One side of the triangle of centres lies along the first variable; DKM, which averages variables,
depends on that. Groups are round, where the paper estimates their covariance from a sample of unstated
size. Fit is the share of the sum of squares that a model explains. We add tandem analysis, and leave out
the paper's FKM figures, because its package fits RKM's criterion under that name. A replicate's number is
its seed.
"""

_SPECIES = """
**Why the older methods fail.** All three measure every direction with the same ruler. Columns that move
together pile up variance, so tandem analysis and reduced k-means (RKM) follow the noise and cut it in three.
Differences between such columns hardly vary, so factorial k-means (FKM) settles there, where any split is
tight. Remove the noise and FKM still fails, since the measurements are correlated too.

**Why the mixture succeeds.** It measures each direction by the spread *within* the clusters, and estimates
that spread together with them. Cutting a smooth cloud then gains nothing, whether the cloud is wide or
narrow: only a real gap does. It also leaves out the columns that tell nothing about the clusters. It is one
of the models that **Find the clusters** tries.

**The tables** are real and unchanged: 342 Palmer penguins (Gorman, Williams and Fraser, 2014) and 150 irises
(Fisher, 1936). No method sees the species. The noise columns are normal, in two correlated blocks, and a new
sample draws only them again. Every method is asked for three clusters in a plane.
"""

_OWN = f"""
**The table** is the one that is open, with the variables chosen on the Data page. If two or more are
numbers, only the numbers are used. Rows without a known group are left out, and so are any weights.
Of more than {own.MOST_ROWS:,} rows a random sample is drawn.

**The methods** are those of lesson 1. Each is asked for as many clusters as there are known groups, in a
plane, and none sees the groups. The first picture does: it is Fisher's discriminant plane. The others are
turned to lie like it. Add noise variables to see which method they mislead first.
"""

LESSONS = (
    Lesson(
        "masking",
        "Masking",
        "Can noise hide three obvious groups?",
        masking.MaskingSettings,
        stages.show_masking,
        masking.exercise,
        "PC RKM FKM ARI",
        _MASKING + _SEEDS,
    ),
    Lesson(
        "steps",
        "Step by step",
        "How does the algorithm find the plane and the clusters together?",
        steps.StepsSettings,
        stages.show_steps,
        steps.exercise,
        "ARI",
        _STEPS,
    ),
    Lesson(
        "alpha",
        "PCA to FKM",
        "Keep the variance, or tighten the clusters? Slide alpha from 1 to 0.",
        blend.BlendSettings,
        stages.show_blend,
        blend.exercise,
        "PCA RKM FKM ARI",
        _BLEND + _SEEDS,
    ),
    Lesson(
        "winners",
        "Who wins",
        "Is factorial k-means always the better choice?",
        winners.WinnersSettings,
        stages.show_winners,
        winners.exercise,
        "RKM FKM ARI",
        _WINNERS,
        "Analyse iris",
    ),
    Lesson(
        "optima",
        "Local optima",
        "Do random starts find the best clusters of 20 OECD countries?",
        optima.OptimaSettings,
        stages.show_optima,
        optima.exercise,
        "RKM FKM",
        _OPTIMA,
        "Analyse this table",
    ),
    Lesson(
        "categories",
        "Categories",
        "Can noise hide the groups in a survey too?",
        categories.CategoriesSettings,
        stages.show_categories,
        categories.exercise,
        "MCA MCKM ARI",
        _CATEGORIES + _SEEDS,
    ),
    Lesson(
        "study",
        "A study",
        "How do the methods compare as the groups overlap more?",
        study.StudySettings,
        stages.show_study,
        study.exercise,
        "RKM FKM DPCAKM DKM ARI",
        _STUDY,
        "Analyse one sample",
    ),
    Lesson(
        "species",
        "Real data",
        "Which method still finds real species among columns of noise?",
        species.SpeciesSettings,
        stages.show_species,
        species.exercise,
        "RKM FKM ARI",
        _SPECIES + _SEEDS,
        "Analyse this table",
    ),
    Lesson(
        "own",
        "Your table",
        "Which method finds the known groups in your own table?",
        own.OwnSettings,
        show_own_table,
        None,
        "PC RKM FKM ARI",
        _OWN,
        more_controls=show_own_controls,
    ),
)
