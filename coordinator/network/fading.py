"""A radio whose loss follows distance and walls: log-distance path loss, and a logistic curve of delivery."""

import math

import numpy as np
from scipy import special

from ...transport.kernels import Floats, Ints, kernel
from ...transport.sockets.faults import PathLoss
from ..config import Shape
from ..geometry.scenery import Scenery, pack, shapes_along

TOUCHING = 1e-6  # m; shapes that are so near each other along a link are one wall
NEAREST = 1e-6  # m, that two nodes are taken to be


class Fading:
    def __init__(self, radio: PathLoss, shapes: tuple[Shape, ...]) -> None:
        self._radio = radio
        self._walls = pack([shape for shape in shapes if radio.wall and not shape.wall])
        self.delivery(np.zeros((1, 2)), np.zeros((1, 2), np.int64))  # loads its kernels now, and not while robots move

    def reach(self, share: float) -> float:
        """The length of a link through no wall that delivers this share."""
        radio = self._radio
        margin = radio.grey_zone * math.log(share / (1 - share), 81)
        return float(radio.half_loss_at * 10 ** (-margin / (10 * radio.exponent)))

    def delivery(self, places: Floats, links: Ints) -> Floats:
        """The share of its messages that each link delivers."""
        radio = self._radio
        lengths = np.maximum(np.hypot(*(places[links[:, 0]] - places[links[:, 1]]).T), NEAREST)
        margin = 10 * radio.exponent * np.log10(radio.half_loss_at / lengths)  # dB
        if len(self._walls.size):
            margin -= radio.wall * _walls_crossed(places, links, self._walls)
        return np.asarray(special.expit(math.log(81) * margin / radio.grey_zone))


@kernel
def _walls_crossed(places: Floats, links: Ints, walls: Scenery) -> Ints:
    """A wall is each stretch of a link that lies in shapes. So the pieces of a map's wall count as one."""
    near = shapes_along(places, links, walls, 0.0)
    counts = np.zeros(len(links), np.int64)
    stretches = np.empty((len(near), 2))
    for k in range(len(near)):
        a, b = links[near[k, 0]]
        stretches[k] = _stretch_in(
            walls, near[k, 1], complex(places[a, 0], places[a, 1]), complex(places[b, 0], places[b, 1])
        )
    first = 0  # of this link's rows
    for k in range(len(near)):
        first = first if near[first, 0] == near[k, 0] else k
        enters, leaves = stretches[k]
        begins = enters <= leaves
        for j in range(first, len(near)):  # unless another shape carries a wall up to it
            if near[j, 0] != near[k, 0]:
                break
            earlier = stretches[j, 0] < enters or (stretches[j, 0] == enters and j < k)
            begins = begins and not (earlier and max(stretches[j, 0], enters - TOUCHING) <= stretches[j, 1])
        counts[near[k, 0]] += begins
    return counts


@kernel
def _stretch_in(walls: Scenery, m: int, a: complex, b: complex) -> tuple[float, float]:
    """From how far along the segment from a to b it is in shape m, and until how far. If never, the first is more."""
    length = max(abs(b - a), NEAREST)
    turn = (b - a).conjugate() / length  # lays the segment along the real axis
    size = walls.size[m]
    enters = math.inf
    leaves = -math.inf
    for k in range(size):
        p = (complex(walls.corners[m, k, 0], walls.corners[m, k, 1]) - a) * turn
        q = (complex(walls.corners[m, (k + 1) % size, 0], walls.corners[m, (k + 1) % size, 1]) - a) * turn
        if abs(p.imag) <= walls.radius[m]:  # a disc, or a corner that lies on the axis
            half = math.sqrt(walls.radius[m] ** 2 - p.imag**2)
            enters = min(enters, p.real - half)
            leaves = max(leaves, p.real + half)
        if p.imag * q.imag < 0:
            crossing = p.real + (q.real - p.real) * p.imag / (p.imag - q.imag)
            enters = min(enters, crossing)
            leaves = max(leaves, crossing)
    return max(enters, 0.0), min(leaves, length)
