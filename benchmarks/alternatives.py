"""What a user would write instead. The benchmark checks each against the engine."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

# The multiplier of each place where an ad may stand, by its first square and width.
Places = Mapping[tuple[int, int], float]


def numpy_gsp(
    bids: NDArray[np.int64], factors: NDArray[np.float64], slots: int
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Textbook GSP for singles only: each row's winners in order, and their prices."""
    scores = bids * factors
    top = np.argpartition(-scores, slots, axis=1)[:, : slots + 1]
    order = np.argsort(-np.take_along_axis(scores, top, axis=1), axis=1)
    top = np.take_along_axis(top, order, axis=1)
    winners = top[:, :-1]
    next_scores = np.take_along_axis(scores, top[:, 1:], axis=1)
    return winners, np.ceil(next_scores / np.take_along_axis(factors, winners, axis=1))


def best_efficiency_by_highs(ads: Sequence[tuple[float, int, Hashable]], places: Places) -> float:
    """The layout alone, as an integer programme. Each ad is (score, width, product)."""
    rows: dict[Hashable, int] = {}
    values: list[float] = []
    cells: list[tuple[int, int]] = []
    for score, width, product in ads:
        for (square, place_width), multiplier in places.items():
            if place_width == width:
                used = [("product", product), *range(square, square + width)]
                cells += ((rows.setdefault(row, len(rows)), len(values)) for row in used)
                values.append(score * multiplier)
    if not values:
        return 0.0
    uses = sparse.coo_array((np.ones(len(cells)), tuple(np.transpose(cells))))
    solution = optimize.milp(
        -np.array(values),
        integrality=1,
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(uses, ub=1),
        options={"mip_rel_gap": 0},
    )
    return float(np.round(solution.x) @ values)


def paper_gsp(ads: Sequence[tuple[int, float, int]], places: Places) -> list[tuple[int, int, int]]:
    """The paper's algorithm, corrected, in plain Python.

    Each ad is (bid, ad factor, width). Returns (ad index, square, price) by square.
    """
    squares = sorted(square for square, width in places if width == 1)
    slots = len(squares)
    order = sorted(range(len(ads)), key=lambda ad: -ads[ad][0] * ads[ad][1])
    ranked = {width: [ad for ad in order if ads[ad][2] == width] for width in (1, 2)}
    scores = {w: [ads[ad][0] * ads[ad][1] for ad in ranked[w]] + [0.0] * slots for w in ranked}

    # A state is (singles, doubles) placed; an edge is (target, width, rank, square, multiplier).
    edges = {}
    for singles in range(slots + 1):
        for doubles in range(min((slots - singles) // 2, len(ranked[2])) + 1):
            out = edges[singles, doubles] = []
            if singles + 2 * doubles < slots:
                square = squares[singles + 2 * doubles]
                out.append(((singles + 1, doubles), 1, singles, square, places[square, 1]))
                if (square, 2) in places and doubles < len(ranked[2]):
                    out.append(((singles, doubles + 1), 2, doubles, square, places[square, 2]))

    best_to = dict.fromkeys(edges, -math.inf) | {(0, 0): 0.0}
    for state, out in edges.items():
        for target, width, rank, _, multiplier in out:
            best_to[target] = max(
                best_to[target], best_to[state] + scores[width][rank] * multiplier
            )
    best_from: dict[tuple[int, int], float] = {}

    def worth(edge: tuple[tuple[int, int], int, int, int, float]) -> float:
        target, width, rank, _, multiplier = edge
        return scores[width][rank] * multiplier + best_from[target]

    rivals: dict[tuple[int, int], list[tuple[float, float]]] = {}
    for state, out in reversed(edges.items()):
        best_from[state] = max(map(worth, out), default=0.0)
        for target, width, rank, _, multiplier in out:
            rest = best_to[state] + best_from[target]
            rivals.setdefault((width, rank), []).append((rest, multiplier))
    ends = [state for state, out in edges.items() if not out]

    shown, state = [], (0, 0)
    while edges[state]:
        target, width, rank, square, multiplier = max(edges[state], key=worth)
        if rank < len(ranked[width]):
            rest = best_to[state] + best_from[target]
            without = [(best_to[end], 0.0) for end in ends if end[width - 1] <= rank]
            critical = scores[width][rank + 1]
            for rival, lower in rivals[width, rank] + without:
                if lower < multiplier:
                    critical = max(critical, (rival - rest) / (multiplier - lower))
            ad = ranked[width][rank]
            shown.append((ad, square, math.ceil(critical / ads[ad][1] - 1e-6)))
        state = target
    return shown
