"""The member that all places share: one regression on them all, which also sees the growth of the rest of the area and
of each place's neighbours. Each place may then depart from it a little."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from wabah.inference.forecasting.autoregression import Fitting, Member
from wabah.inference.forecasting.history import ORDERS, OTHERS, OWN, WAVES, Adjacency
from wabah.surveillance.case_data import Grid

if TYPE_CHECKING:
    from wabah.surveillance.geography import Location

MEMORY = 8  # years, in which a period's weight is halved
_DEPARTS = 2 / 3  # the part of a place's own departure that is kept
_TOUCHING = 0.01  # of a typical place's width: simplified boundaries leave slivers between neighbours


def shared_member(fitting: Fitting, repeats: Grid) -> Member:
    """``repeats`` says, for each origin, how many places together tell as much as one about what all have in common."""
    history = fitting.history
    centre, own = fitting.prior(3)
    sd = np.zeros((len(own), 1, OTHERS.stop))
    sd[..., : own.shape[-1]], sd[..., OTHERS] = own.mean(axis=1, keepdims=True), 0.2 * np.sqrt(history.months)
    sd[..., np.r_[0, WAVES, OTHERS.start : OTHERS.start + 3]] /= np.sqrt(repeats)[:, None, None]
    centre, weights = np.pad(centre, (0, OTHERS.stop - len(centre))), history.weights(fitting.origins, MEMORY)
    common = fitting.regress(history.design, history.past.anchor, weights, centre, sd, pooled=True).coefficients
    departure = np.empty((*fitting.season.shape, WAVES.stop))
    departure[..., OWN] = 0.03 * history.months, 0.06, 0.06, 0.06 * np.sqrt(history.months)
    departure[..., WAVES] = fitting.season[..., None] * 0.15 / ORDERS * history.months**0.8
    each = fitting.member(common, departure, MEMORY)
    return each._replace(coefficients=common + _DEPARTS * (each.coefficients - common))


def neighbours_of(location: "Location | None", places: tuple[str, ...]) -> Adjacency | None:
    """Which of the places touch. None if no two do."""
    if not (location and (shapes := location.shapes)):
        return None
    import shapely

    own = np.array([shapes.places.get(place) for place in places], dtype=object)
    reach = _TOUCHING * np.sqrt(np.median(shapely.area(list(shapes.places.values()))))
    pairs = shapely.STRtree(own).query(own, predicate="dwithin", distance=reach)
    rows, columns = pairs[:, pairs[0] != pairs[1]]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(own),) * 2) if len(rows) else None
