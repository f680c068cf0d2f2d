"""Ways for arrows and places for labels. Each tries a few shapes and takes the one that is least in the way.

A point is a complex number, x + y j, with y growing down the page.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

_ALONG = np.linspace(0, 1, 61)
_BENDS = (0, *(side * bend for bend in (22, 33, 45, 58, 75, 95, 125, 160, 200) for side in (1, -1)))
_SIDEWAYS = (0.55 + 1j, -0.55 + 1j, 0.55 - 1j, -0.55 - 1j, 1.3 + 1j, -1.3 + 1j, 1.3 - 1j, -1.3 - 1j)


@dataclass(frozen=True)
class Box:
    centre: complex
    half: complex

    def holds(self, points: Points, margin: float = 0) -> NDArray[np.bool_]:
        offsets = points - self.centre
        return (abs(offsets.real) < self.half.real + margin) & (abs(offsets.imag) < self.half.imag + margin)

    def overlaps(self, other: "Box") -> bool:
        return bool(Box(self.centre, self.half + other.half).holds(np.array([other.centre]), 2)[0])

    def edge(self, direction: complex) -> complex:
        """Where a ray from the centre leaves the box, a little outside it."""
        reach = max(abs(direction.real) / (self.half.real + 2), abs(direction.imag) / (self.half.imag + 2))
        return self.centre + direction / reach


@dataclass(frozen=True)
class BezierCurve:
    """A quadratic Bézier curve."""

    start: complex
    control: complex
    end: complex

    def at(self, share: float) -> complex:
        return (1 - share) ** 2 * self.start + 2 * share * (1 - share) * self.control + share**2 * self.end

    def heading(self, share: float) -> complex:
        step = (1 - share) * (self.control - self.start) + share * (self.end - self.control)
        return step / (abs(step) or 1)

    @property
    def points(self) -> Points:
        weights = np.array([(1 - _ALONG) ** 2, 2 * _ALONG * (1 - _ALONG), _ALONG**2])
        return np.asarray(np.array([self.start, self.control, self.end]) @ weights)


class Canvas:
    """What is drawn so far."""

    def __init__(self, boxes: Iterable[Box]) -> None:
        self.boxes = list(boxes)  # compartments, and then labels
        self._ink: Points = np.empty(0, np.complex128)

    def flow(self, source: Box, target: Box, *, paired: bool) -> BezierCurve:
        """Between two boxes. One of a pair of opposite arrows keeps to its side."""
        bends = [bend for bend in _BENDS if bend > 0] if paired else _BENDS
        return self._choose((_bent(source, target, -bend), abs(bend) / 25 + (bend < 0) / 10) for bend in bends)

    def stub(self, box: Box, length: float, *, inward: bool, driver: Box | None) -> BezierCurve:
        """From or to the world outside: by choice in from the left or above, and out below.

        With a ``driver``, whose influence has to reach it, it lies across the way from there.
        """
        options = []
        for rank, direction in enumerate((-1, -1j, 1, 1j, *_SIDEWAYS) if inward else (1j, -1j, 1, -1, *_SIDEWAYS)):
            near = box.edge(direction)
            far = near + length * direction / abs(direction)
            # A stub must not seem to lead to whatever lies just past its end.
            penalty = rank / 3 + self._cost(BezierCurve(far, far + (far - near) / 4, far + (far - near) / 2)) / 2
            if driver is not None:
                way = (near + far) / 2 - driver.centre
                penalty += abs(way) / 12 + 12 * abs((way / direction).real / abs(way / direction))
            ends = (far, near) if inward else (near, far)
            options.append((BezierCurve(ends[0], (near + far) / 2, ends[1]), penalty))
        return self._choose(options)

    def influence(self, source: Box, arrow: BezierCurve) -> BezierCurve:
        """From a box to the side of an arrow."""
        options = []
        for share in (0.5, 0.35, 0.65):
            for bend in _BENDS[:17]:
                curve = _bent(source, Box(arrow.at(share), 1 + 1j), bend)
                glancing = abs((curve.heading(1) / arrow.heading(share)).real) ** 2
                cramped = max(0.0, 50 - abs(curve.end - curve.start)) / 10
                options.append(
                    (curve, abs(bend) / 30 + 8 * glancing + 10 * (glancing > 0.75) + 4 * abs(share - 0.5) + cramped)
                )
        return self._choose(options)

    def label(self, curve: BezierCurve, half: complex, loose_end: float | None) -> Box:
        """Beside a curve, or past the end of it that touches no box (0 or 1)."""
        spots = [(loose_end, curve.heading(loose_end) * (2 * loose_end - 1))] if loose_end is not None else []
        for share in (0.5, 0.35, 0.65, 0.2, 0.8):
            normal = curve.heading(share) * 1j
            spots += [(share, side) for side in sorted((normal, -normal), key=lambda side: (side.imag, -side.real))]
        boxes = [
            Box(curve.at(share) + side * (abs(side.real) * half.real + abs(side.imag) * half.imag + 4), half)
            for share, side in spots
        ]
        costs = [
            rank / 2 + 40 * sum(map(box.overlaps, self.boxes)) + 2 * box.holds(self._ink, 1).sum()
            for rank, box in enumerate(boxes)
        ]
        self.boxes.append(boxes[int(np.argmin(costs))])
        return self.boxes[-1]

    def passes_behind(self, curve: BezierCurve) -> bool:
        """Whether no way around the boxes was found."""
        points = curve.points
        return any(box.holds(points).any() for box in self.boxes)

    def bounds(self) -> Box:
        corners = np.array([*(box.centre + sign * box.half for box in self.boxes for sign in (1, -1)), *self._ink])
        low, high = complex(corners.real.min(), corners.imag.min()), complex(corners.real.max(), corners.imag.max())
        return Box((low + high) / 2, (high - low) / 2 + 8 + 8j)

    def _choose(self, options: Iterable[tuple[BezierCurve, float]]) -> BezierCurve:
        best, least = None, np.inf
        for curve, penalty in options:
            if penalty < least and (cost := penalty + self._cost(curve)) < least:
                best, least = curve, cost
        assert best is not None
        self._ink = np.concatenate([self._ink, best.points])
        return best

    def _cost(self, curve: BezierCurve) -> float:
        """How much of the curve lies on boxes, close to them, or along other curves."""
        points = curve.points
        around = Box(points.mean(), np.ptp(points.real) + 1j * np.ptp(points.imag) + 16 + 16j)
        inner = points[(abs(points - curve.start) > 26) & (abs(points - curve.end) > 26)]
        cost = 0.0
        for box in self.boxes:
            offset = box.centre - around.centre
            if (
                abs(offset.real) < around.half.real + box.half.real
                and abs(offset.imag) < around.half.imag + box.half.imag
            ):
                cost += 6 * box.holds(points).sum() + 0.5 * box.holds(inner, 15).sum()
        ink = self._ink[around.holds(self._ink)]
        if len(ink):
            cost += 0.45 * (abs(points[:, None] - ink).min(axis=1) < 8).sum()
        return cost


def _bent(source: Box, target: Box, bend: float) -> BezierCurve:
    step = target.centre - source.centre
    control = source.centre + step / 2 + 1.6 * bend * 1j * step / (abs(step) or 1)
    return BezierCurve(source.edge(control - source.centre or 1), control, target.edge(control - target.centre or 1))
