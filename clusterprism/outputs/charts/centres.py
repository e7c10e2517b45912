"""Where a cluster's number is written on a map."""

import numpy as np

# A centre is hollow if no member lies within this share of the members' typical distance from it.
_HOLLOW = 0.5


def number_places(points: np.ndarray, labels: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The `centres` (K, 2), except that a ring or a crescent gets the member nearest to its hollow centre."""
    places = np.array(centres, float)
    for cluster, centre in enumerate(centres):
        members = points[labels == cluster]
        distances = np.linalg.norm(members - centre, axis=1)
        if len(members) and distances.min() > _HOLLOW * np.median(distances):
            places[cluster] = members[distances.argmin()]
    return places
