"""The families of models that the automatic choice fits. Adding one takes a module and a line here."""

from engine.auto.families.latent import LatentClasses
from engine.auto.families.least_squares import FactorialKMeans, ReducedKMeans
from engine.auto.families.linked import Linked
from engine.auto.families.mixture import Mixture
from engine.auto.families.segments import Segments
from engine.auto.solution import Family

# The mixture leads the search for groups, and each of the others may then propose a better fit, in turn.
FAMILIES: tuple[Family, ...] = (
    Mixture(),
    ReducedKMeans(),
    FactorialKMeans(),
    LatentClasses(),
    Linked(),
    Segments(),
)
METHODS = tuple(dict.fromkeys(family.method for family in FAMILIES))


def family_of(method: str, aim: str) -> Family:
    """The family with this method; of two, the one for this aim."""
    return max(
        (family for family in FAMILIES if family.method == method), key=lambda family: family.aim == aim
    )
