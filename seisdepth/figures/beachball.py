"""Beach balls: the lower focal hemisphere of a source, in equal-area projection."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnnotationBbox, DrawingArea
from matplotlib.patches import Circle, Polygon
from numpy.typing import ArrayLike

from seisdepth.earth.source import Mechanism, tensor_matrix
from seisdepth.figures.style import BLACK

_TURN = np.linspace(0, 2 * np.pi, 360, endpoint=False)
_RIM = np.column_stack([np.cos(_TURN), np.sin(_TURN), np.zeros_like(_TURN)])


def nodal_patches(tensor: ArrayLike) -> tuple[bool, list[np.ndarray]]:
    """Return the patches of a ball whose P has one sign, and whether that sign is compression.

    The rest of the ball has the other sign. The patches are those round the principal axis whose
    sign is the odd one: none, one or two arrays of rows (east, north), without holes.
    """
    values, vectors = np.linalg.eigh(tensor_matrix(tensor))
    values = values / np.abs(values).max()
    pushes = bool(values[1] < 1e-6)
    if not pushes:
        values, vectors = -values[::-1], vectors[:, ::-1]
    if values[2] < 1e-9:
        return pushes, []
    # P is nodal on an elliptical cone round that axis.
    against = np.maximum(-values[0] * np.cos(_TURN) ** 2 - values[1] * np.sin(_TURN) ** 2, 0)
    opening = np.arctan2(np.sqrt(values[2]), np.sqrt(against))[:, None]
    cone = np.hstack([np.sin(opening) * _RIM[:, :2], np.cos(opening)]) @ vectors.T
    rim = _RIM[(_RIM @ vectors) ** 2 @ values > -1e-9]
    patches = []
    for side in (1, -1):
        inside = rim[side * rim @ vectors[:, 2] > 1e-9]
        points = np.vstack([side * cone[side * cone[:, 2] > -1e-9], inside])
        if len(points) > 2 and points[:, 2].max() > 1e-6:
            # The patch is convex, so its edge winds once round any point within it.
            u, v = np.linalg.svd(points.mean(axis=0)[None])[2][1:]
            patches.append(_projected(points[np.argsort(np.arctan2(points @ v, points @ u))]))
    return pushes, patches


def beachball_polygons(mechanism: Mechanism) -> list[np.ndarray]:
    """Return a double couple's compressional quadrants, to be filled over a blank disc."""
    return nodal_patches(mechanism.tensor)[1]


def piercing_points(takeoff_deg: ArrayLike, azimuth_deg: ArrayLike) -> np.ndarray:
    """Return where rays cross the ball, as rows (east, north); upgoing rays plot opposite."""
    i, a = np.radians(np.broadcast_arrays(takeoff_deg, azimuth_deg))
    rays = np.stack([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)], axis=-1)
    return _projected(np.where(rays[..., 2:] < 0, -rays, rays))


def draw_beachball(
    axes: Axes,
    mechanism: Mechanism | ArrayLike,
    x: float,
    y: float,
    *,
    size_pt: float = 24.0,
    colour: str = BLACK,
    rays: ArrayLike = (),
    polarities: ArrayLike = -1,
) -> AnnotationBbox:
    """Put a beach ball at a point of the axes; it stays round whatever their scales.

    Parameters
    ----------
    mechanism
        A double couple, or the six values of a moment tensor.
    size_pt
        Diameter, in points.
    rays, polarities
        Rows from `piercing_points`, marked on the ball: black where the polarity is up.
    """
    radius = size_pt / 2
    centre = (radius, radius)
    area = DrawingArea(size_pt, size_pt)
    tensor = mechanism.tensor if isinstance(mechanism, Mechanism) else mechanism
    pushes, patches = nodal_patches(tensor)
    ground, ink = ("white", colour) if pushes else (colour, "white")
    area.add_artist(Circle(centre, radius, facecolor=ground, edgecolor="none"))
    for patch in patches:
        area.add_artist(Polygon(radius * (1 + patch), facecolor=ink, edgecolor="none"))
    area.add_artist(Circle(centre, radius, fill=False, edgecolor=BLACK, linewidth=0.6))
    points = radius * (1 + np.reshape(rays, (-1, 2)))
    for (east, north), sign in zip(points, np.broadcast_to(polarities, len(points)), strict=True):
        face = BLACK if sign > 0 else "white"
        area.add_artist(Circle((east, north), 1.6, facecolor=face, edgecolor=BLACK, lw=0.5))
    ball = AnnotationBbox(area, (x, y), frameon=False, pad=0, annotation_clip=False)
    axes.add_artist(ball)
    return ball


def _projected(rays: np.ndarray) -> np.ndarray:
    return rays[..., 1::-1] / np.sqrt(1 + rays[..., 2:])
