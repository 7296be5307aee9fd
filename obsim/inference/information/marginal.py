"""Information about the period, the amplitude or both, the rest being nuisance (Ford 2008, §4.2).

The belief is rebuilt as groups of components. Within a group the interesting parameters are
fixed and the others vary, so the answer is the mutual information between velocity and group. The
no-planet branch is one more group.
"""

import math
from typing import Literal

import numpy as np

from obsim.inference.belief import Belief
from obsim.inference.engines.amplitudes import scale_terms
from obsim.inference.engines.linear import B_C, B_S, M_CC, M_CS, M_SS
from obsim.inference.mixture.algebra import GOLDEN, invert
from obsim.inference.mixture.components import Components, normal_equations, solve
from obsim.inference.orbits.kepler import columns
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import LANES, cos_sin, kernel, log
from obsim.numerics.density import add_gaussians, sum_of_logs, velocity_grid
from obsim.numerics.summaries import softmax

About = Literal["period", "amplitude", "both"]

_MOST_BACKGROUNDS = 8
_MOST_GROUPS = 1024
_PHASES = 48  # round the circle, and as many again close to the drawn phase
_SAME_PERIOD_CYCLES = 0.05  # over the data's span


class MarginalInformation:
    """The nats that a velocity is expected to tell about some of the orbit's parameters."""

    def __init__(self, belief: Belief, about: About) -> None:
        self._belief, n_null = belief, belief.n_null
        planets = belief.components.take(slice(n_null, None))
        if about == "amplitude":
            groups, members = _by_amplitude(planets)
        else:
            groups, members = _by_frequency(belief, planets, fix_amplitude=about == "both")
        self._components, count = belief.components.take(slice(n_null)).join(groups), len(groups)
        self._weight = np.append(belief.weight[:n_null], np.full(count, belief.p_planet / count))
        self._edges = np.append(0, n_null + np.arange(0, count + 1, members))

    def at(self, time_days: float, error_mps: float, instrument: str | None = None) -> float:
        """For the visit that `Belief.predict` would take."""
        rows = self._components.moments(*self._belief.visit(time_days, error_mps, instrument))
        return _group_information(self._weight, rows[0], rows[1], self._edges)


def _by_amplitude(planets: Components) -> tuple[Components, int]:
    """The velocity depends smoothly on the amplitude, so narrow bins of it stand for values."""
    points = planets.points(max(4096 // len(planets), 2))
    order = np.hypot(*points.mean[:2]).argsort()
    members = 2 * math.isqrt(len(order))
    return points.take(order[len(order) % members :]), members


def _by_frequency(
    belief: Belief, planets: Components, fix_amplitude: bool
) -> tuple[Components, int]:
    """A group at each sampled frequency, of draws from the nuisance parameters' conditional."""
    stride = max(len(planets) // _MOST_GROUPS, 2)
    members = 8 if stride == 2 else 16
    anchors = planets.take(slice(None, None, stride))
    pairs, groups = anchors.draw_pairs(), len(anchors)
    if planets.shape[1:].any() or planets.shape.shape[1] > 1:
        anchors = _with_neighbours_shapes(planets, anchors, members, belief.velocities.span_days)
    a, b = (each.repeat(len(anchors) // groups) for each in pairs)

    middles = np.arange(1, 2 * _MOST_BACKGROUNDS, 2) * len(planets) // (2 * _MOST_BACKGROUNDS)
    chosen, share = np.unique(np.sort(planets.background)[middles], return_counts=True)
    variance, scale_weight = belief.model.amplitude_scales
    own = columns(planets.backgrounds[0].time_days, anchors.shape, anchors.harmonics)
    values, ln_weights = [], []
    for index in chosen:
        matrix, vector = normal_equations(planets.backgrounds[index], own)
        normal, ln_rest = _first_pair(matrix, vector, anchors.prior_variance)
        if fix_amplitude:
            value, ln_weight = _phase_weights(normal, a, b)
        else:
            terms, exponent = scale_terms(normal, variance, scale_weight, False)
            value = np.broadcast_to(variance, terms.T.shape)
            ln_weight = np.log(terms.T + 1e-300) + exponent[:, None]
        values.append(value)
        ln_weights.append(ln_weight + ln_rest[:, None])

    ln_weight, each = _balanced(np.stack(ln_weights, axis=1), share), members * groups // len(a)
    picks, row = _stratified_picks(ln_weight, each), np.arange(len(a)).repeat(each)
    value, prior_variance = np.hstack(values)[row, picks], anchors.prior_variance[:, row]
    amplitude_mps = np.hypot(a, b)[row]
    prior_variance[:2] = amplitude_mps**2 + 1 if fix_amplitude else value
    background = chosen[picks // values[0].shape[1]]
    drawn = solve(planets.backgrounds, background, anchors.shape[..., row], prior_variance)
    if fix_amplitude:
        drawn = drawn.given_pairs(amplitude_mps * np.cos(value), amplitude_mps * np.sin(value))
    return drawn, members


def _with_neighbours_shapes(
    planets: Components, anchors: Components, members: int, span_days: float
) -> Components:
    """Each anchor several times, with the eccentricities and other planets of samples beside it.

    Where no sample has the anchor's period, it keeps its own, and the information comes out high.
    """
    order, repeated = (
        planets.frequency.argsort(),
        anchors.take(np.arange(len(anchors)).repeat(members)),
    )
    ranks = planets.frequency[order].searchsorted(anchors.frequency)[:, None] + np.arange(members)
    others = planets.take(order.take(ranks.ravel() - members // 2, mode="clip"))
    close = np.abs(others.frequency - repeated.frequency) * span_days < _SAME_PERIOD_CYCLES
    others.shape[0, 0] = repeated.frequency
    return repeated.join(others).take(np.arange(len(close)) + len(close) * close)


def _first_pair(matrix: Floats, vector: Floats, prior_variance: Floats) -> tuple[Floats, Floats]:
    """The normal equations of (A, B) alone, and ln evidence from integrating out the rest."""
    ln_rest = np.zeros(vector.shape[1])
    if len(vector) > 2:
        inverse, cross = matrix[2:, 2:].copy(), matrix[:2, 2:]
        ln_det = invert(inverse, prior_variance[2:].copy())
        best = np.einsum("abc,bc->ac", inverse, vector[2:])
        ln_rest = 0.5 * ((best * vector[2:]).sum(axis=0) - ln_det)
        matrix = matrix[:2, :2] - np.einsum("iac,abc,jbc->ijc", cross, inverse, cross)
        vector = vector[:2] - (cross * best).sum(axis=1)
    return np.array([matrix[0, 0], matrix[0, 1], matrix[1, 1], *vector]), ln_rest


def _balanced(ln_weight: Floats, share: Ints) -> Floats:
    """[row, background, value] weights, scaled to give each background its posterior share."""
    if len(share) > 1:
        ln_total = np.logaddexp.reduce(ln_weight, axis=2)
        ln_scale = -ln_total.mean(axis=0)
        for _ in range(20):
            given_row = softmax(ln_total + ln_scale, axis=1)
            ln_scale += np.log(share / share.sum() / (given_row.mean(axis=0) + 1e-30))
        ln_weight = ln_weight + ln_scale[:, None]
    return ln_weight.reshape(len(ln_weight), -1)


@kernel
def _phase_weights(normal: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Phases on the circle through each (A, B), and ln of the likelihood near each."""
    phase, ln_weight = np.empty((len(a), 2 * _PHASES)), np.empty((len(a), 2 * _PHASES))
    even = (np.arange(_PHASES) + 0.5) * 2 / _PHASES - 1
    for j in range(len(a)):
        cc, cs, ss = normal[M_CC, j], normal[M_CS, j], normal[M_SS, j]
        curvature = max(cc * b[j] ** 2 - 2 * cs * a[j] * b[j] + ss * a[j] ** 2, 4.1)
        own, near = phase[j], 6 / math.sqrt(curvature)
        wide = narrow = 0
        for k in range(len(own)):  # merge the two grids
            if narrow == _PHASES or (wide < _PHASES and np.pi * even[wide] < near * even[narrow]):
                own[k], wide = np.pi * even[wide], wide + 1
            else:
                own[k], narrow = near * even[narrow], narrow + 1
        row, amplitude_mps = ln_weight[j], math.hypot(a[j], b[j])
        row[0], row[-1] = 2 * (own[1] - own[0]), 2 * (own[-1] - own[-2])
        for k in range(1, len(own) - 1):
            row[k] = own[k + 1] - own[k - 1]
        own += math.atan2(b[j], a[j])
        bc, bs = normal[B_C, j], normal[B_S, j]
        for k in range(len(own)):
            cos, sin = cos_sin(own[k] / (2 * np.pi))
            x, y = amplitude_mps * cos, amplitude_mps * sin
            ln_likelihood = bc * x + bs * y - 0.5 * (cc * x * x + ss * y * y) - cs * x * y
            row[k] = ln_likelihood + log(row[k] + 1e-300)
    return phase, ln_weight


@kernel
def _stratified_picks(ln_weight: Floats, members: int) -> Ints:
    """From each row, `members` columns at evenly spaced quantiles of its weights."""
    picks = np.empty(len(ln_weight) * members, dtype=np.int64)
    for row in range(len(ln_weight)):
        below = np.cumsum(np.exp(ln_weight[row] - ln_weight[row].max()))
        shift = (row + 0.5) * GOLDEN % 1
        for member in range(members):
            picks[row * members + member] = np.searchsorted(
                below, below[-1] * (member + shift) / members
            )
    return picks


@kernel
def _group_information(weight: Floats, mean: Floats, sd: Floats, edges: Ints) -> float:
    low, step, size = velocity_grid(mean, sd)
    mixed, own = np.zeros(size), np.zeros(size)
    total = 0.0
    for group in range(len(edges) - 1):
        members = slice(edges[group], edges[group + 1])
        add_gaussians(own, low, step, weight[members], mean[members], sd[members])
        own_low, own_step, own_size = velocity_grid(mean[members], sd[members])
        used = slice(
            max(int((own_low - low) / step), 0),
            int((own_low + own_step * own_size - low) / step) + 2 + LANES,
        )
        part, whole, scale = own[used], mixed[used], 1 / (weight[members].sum() + 1e-250)
        for i in range(len(part)):
            total += part[i] * log(part[i] * scale + 1e-200)
            whole[i] += part[i]
            part[i] = 0.0
    return max(step * (total - sum_of_logs(mixed, mixed)), 0.0)
