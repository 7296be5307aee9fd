"""What a star's noise may be made of: the hypotheses, their prior, and their likelihood.

A hypothesis picks one level for each of several choices: the scatter with each instrument, the
rotation kernel, the granulation, the size of each drift, and how wild each velocity is. With the
main instrument the scatter is the whole, of which the kernel takes a share, so that the data
constrain the two independently. With the others it is the jitter alone.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from obsim.inference.activity import Activity
from obsim.inference.data import Velocities
from obsim.inference.engines.real.drifts import possible_drifts
from obsim.inference.engines.real.likelihood import correlations, ln_likelihoods
from obsim.inference.engines.real.scatter import scatter_prior
from obsim.inference.mixture.background import Background, Noise, offset_columns
from obsim.inference.mixture.terms import Drift, KnownPlanet
from obsim.inference.model import Model
from obsim.numerics.arrays import Floats, Ints
from obsim.numerics.compiled import kernel
from obsim.numerics.summaries import median, softmax

_GRANULATION_SHARES, _P_GRANULATION = np.array([0.0, 0.5, 0.9]), np.array([0.3, 0.35, 0.35])
_OUTLIER_ERRORS = np.append(0, 6 * 4.0 ** np.arange(6))  # times the instrument's median error
_P_OUTLIER_SIZES = 0.5 ** np.arange(6)
_TYPICAL_JITTER_MPS = 3.0
_KEPT_VALUES = 500_000  # in each kind of matrix of the backgrounds that are kept


class Hypotheses:
    """One star's. A hypothesis is a row of levels, with a column for each choice."""

    def __init__(self, data: Velocities, model: Model) -> None:
        self.data, self.model = data, model
        self.time_days = data.time_days - data.middle_days
        instruments = len(data.instrument_names)
        self._fixed_mps = None if model.jitter_mps == "unknown" else model.jitter_mps
        apart = model.jitter_per_instrument and self._fixed_mps is None
        self._scatter_of = np.arange(instruments) * apart
        weight = 1 / (data.error_mps**2 + _TYPICAL_JITTER_MPS**2)
        self._main = int(self._scatter_of[np.bincount(data.instrument_index, weight).argmax()])

        # Levels are even in asinh(scatter / unit), as in `engines.jitter`.
        unit_mps = min(2.0 ** math.floor(math.log2(data.error_mps.min())), model.jitter_knee_mps)
        self._prior = prior = scatter_prior(
            model.model_copy(update={"known": ()}) if model.known else model, unit_mps
        )
        self.scatter_mps, self.level_width = prior.scatter_mps, prior.level_width
        self.ln_constant = -0.5 * (len(data) - instruments) * math.log(2 * math.pi)
        """What turns `ln_likelihood` into that of velocities in m/s."""
        self.ln_constant -= instruments * math.log(2 * (model.offset_max_mps or 0.5))

        self.drifts = possible_drifts(data, model)
        priors = [
            *[prior.p_scatter] * (1 + self._scatter_of.max()),
            prior.p_active if model.infer_activity else np.ones(1),
            _P_GRANULATION if model.granulation else np.ones(1),
            *(sizes.share for _, sizes in self.drifts),
        ]
        self.ln_priors = [np.log(np.maximum(p / p.sum(), 1e-30)) for p in priors]
        """For each choice but the outliers, which are the last columns."""
        self.kernel_choice = 1 + int(self._scatter_of.max())
        """The choices before this one are scatters. The granulation and the drifts follow it."""

        share = model.outlier_share
        p_wild = share * _P_OUTLIER_SIZES / _P_OUTLIER_SIZES.sum()
        self.ln_outlier_prior = np.log([1 - share, *p_wild] if share else [1.0])
        index = data.instrument_index
        typical_mps = np.array([median(data.error_mps[index == k]) for k in range(instruments)])
        sizes = _OUTLIER_ERRORS[: len(self.ln_outlier_prior)]
        self.outlier_mps = typical_mps[index, None] * sizes
        """[velocity, level]"""
        self.offsets = offset_columns(data)
        middle_mps = [median(data.velocity_mps[index == k]) for k in range(instruments)]
        self.centred_mps = data.velocity_mps - self.offsets @ middle_mps
        self._scaled_drifts: dict[tuple[float, ...], tuple[Drift, ...]] = {}
        self._backgrounds: dict[object, Background] = {}
        self._terms: tuple[object, tuple[Floats, Ints, int]] = (), self._columns(())

    def simplest(self, scatter_mps: float) -> Ints:
        """Noise of about this size, and nothing else. It is white, unless the jitter is fixed."""
        levels = np.zeros(len(self.ln_priors) + len(self.data), np.int64)
        level = min(int(self.scatter_mps.searchsorted(scatter_mps)), len(self.ln_priors[0]) - 1)
        levels[: self.kernel_choice] = level
        if self._fixed_mps is not None and self.model.infer_activity:
            # Without a kernel the scatter would change nothing, and so could never be found.
            levels[self.kernel_choice] = 1 + self._prior.p_active[1:].argmax()
        return levels

    def draw(self, rng: np.random.Generator) -> Ints:
        """One hypothesis from the prior."""
        levels = [rng.choice(len(ln_p), p=softmax(ln_p)) for ln_p in self.ln_priors]
        ln_kernel = self.ln_priors[self.kernel_choice]
        ln_kernel = ln_kernel + self._prior.ln_lean[levels[self._main], : len(ln_kernel)]
        levels[self.kernel_choice] = rng.choice(len(ln_kernel), p=softmax(ln_kernel))
        p_wild = softmax(self.ln_outlier_prior)
        return np.append(levels, rng.choice(len(p_wild), len(self.data), p=p_wild))

    def ln_prior(self, levels: Ints) -> Floats:
        """Of [hypothesis, choice] `levels`."""
        ln_wild = self.ln_outlier_prior[levels[:, len(self.ln_priors) :]].sum(axis=1)
        return np.asarray(ln_wild + sum(p[levels[:, c]] for c, p in enumerate(self.ln_priors)))

    def ln_prior_without(self, key: str) -> float:
        """ln of the prior probability that the star lacks what this key of the model allows."""
        if key == "infer_activity":
            return float(self.ln_priors[self.kernel_choice][0])
        priors = zip(self.drifts, self.ln_priors[self.kernel_choice + 2 :], strict=True)
        return float(sum(ln_prior[0] for (drift, _), ln_prior in priors if drift.key == key))

    def noise(self, levels: Ints) -> Noise:
        """One hypothesis, in physical terms."""
        return self._noises(levels[None])[0]

    def background(self, levels: Ints, known: Sequence[KnownPlanet]) -> Background:
        return self.backgrounds(levels[None], known)[0]

    def backgrounds(self, levels: Ints, known: Sequence[KnownPlanet]) -> list[Background]:
        """One for each hypothesis. The latest are kept, as a search asks for them again."""
        kept, keys = self._backgrounds, [(row.tobytes(), *known) for row in levels]
        if len(kept) * len(self.data) ** 2 > _KEPT_VALUES:
            kept.clear()
        if not all(key in kept for key in keys):
            for key, noise in zip(keys, self._noises(levels), strict=True):
                kept[key] = kept.get(key) or Background(self.data, noise, known)
        return [kept[key] for key in keys]

    def ln_likelihood(self, levels: Ints, known: Sequence[KnownPlanet]) -> Floats:
        """`Background.ln_evidence` of many hypotheses: rows without and with the last of `known`.

        It includes the one part of the prior that joins two choices.
        """
        if (key := tuple(known)) != self._terms[0]:
            self._terms = key, self._columns(known)
        data = self.data.error_mps, self.data.instrument_index, *self._correlations
        ln_like = ln_likelihoods(*self.unpack(levels), *data, *self._terms[1])
        ln_like += self._prior.ln_lean[levels[:, self._main], levels[:, self.kernel_choice]]
        return ln_like

    def ln_rarity(self, levels: Ints) -> float:
        """How far one hypothesis lies below the prior's most probable."""
        ln_most = sum(ln_p.max() for ln_p in self.ln_priors)
        ln_most += len(self.data) * self.ln_outlier_prior.max()
        return float(ln_most - self.ln_prior(levels[None])[0])

    def ln_most_likelihood(self) -> float:
        """No hypothesis and no planet can raise `ln_likelihood` above this perfect fit's."""
        weight = self.data.error_mps**-2.0
        return 0.5 * float(np.log(weight).sum() - np.log(weight @ self.offsets).sum())

    def unpack(self, levels: Ints) -> tuple[Floats, Floats, Ints, Floats, Floats, Floats]:
        """Jitters, the kernel's amplitude, which kernel, granulation, drifts, and outliers."""
        return _unpack(np.ascontiguousarray(levels), *self._tables)

    def _noises(self, levels: Ints) -> list[Noise]:
        jitters_mps, *figures, outliers_mps = self.unpack(levels)
        rows = zip(jitters_mps, *(each.tolist() for each in figures), outliers_mps, strict=True)
        noises, activity = [], self.model.activity
        for jitter_mps, activity_mps, which, share, scales, outlier_mps in rows:
            if self.model.infer_activity:
                activity = _with_amplitude(self._prior.kernels[which], activity_mps)
            if (drifts := self._scaled_drifts.get(key := tuple(scales))) is None:
                pairs = zip(self.drifts, scales, strict=True)
                drifts = self._scaled_drifts[key] = tuple(d.scaled(s) for (d, _), s in pairs)
            shared = share if self.model.granulation else None
            noises.append(Noise(jitter_mps, activity, None, shared, outlier_mps, drifts))
        return noises

    def _columns(self, known: Sequence[KnownPlanet]) -> tuple[Floats, Ints, int]:
        """The last three arguments of `ln_likelihoods`."""
        planets = [planet.columns(self.time_days) for planet in known]
        drifts = [drift.measured for drift, _ in self.drifts]
        columns = np.concatenate([self.offsets, *drifts, *planets, self.centred_mps[:, None]], 1)
        owner = [-1] * self.offsets.shape[1]
        owner += [place for place, drift in enumerate(drifts) for _ in range(drift.shape[1])]
        owner += [-1] * (columns.shape[1] - len(owner))
        return (
            np.ascontiguousarray(columns),
            np.array(owner),
            planets[-1].shape[1] if planets else 0,
        )

    @cached_property
    def _tables(self) -> tuple[Any, ...]:
        """What `_unpack` needs besides the levels."""
        prior, given = self._prior, None if self.model.infer_activity else self.model.activity
        sizes = np.zeros((len(self.drifts), max((len(s.scale) for _, s in self.drifts), default=0)))
        for row, (_, each) in zip(sizes, self.drifts, strict=True):
            row[: len(each.scale)] = each.scale
        fixed = math.nan if self._fixed_mps is None else float(self._fixed_mps)
        kernels = (
            prior.kernel_of,
            prior.active_share,
            float(given.amplitude_mps if given else math.nan),
        )
        scatters = self._scatter_of, self._main, self.scatter_mps, fixed
        return self.kernel_choice, *scatters, *kernels, sizes, self.outlier_mps

    @cached_property
    def _correlations(self) -> tuple[Floats, Ints]:
        return correlations(self.time_days, self._prior.kernel_scales)


@kernel
def _unpack(
    levels: Ints,
    kernel_choice: int,
    scatter_of: Ints,
    main: int,
    scatter_mps: Floats,
    fixed_jitter_mps: float,
    kernel_of: Ints,
    active_share: Floats,
    fixed_activity_mps: float,
    sizes: Floats,
    outlier_mps: Floats,
) -> tuple[Floats, Floats, Ints, Floats, Floats, Floats]:
    """A jitter or an activity that is not fixed is NaN."""
    count, first_wild = len(levels), kernel_choice + 2 + len(sizes)
    jitter_mps, wild_mps = np.empty((count, len(scatter_of))), np.empty((count, len(outlier_mps)))
    activity_mps, share, which = np.empty(count), np.empty(count), np.empty(count, np.int64)
    scales = np.empty((count, len(sizes)))
    for h in range(count):
        own = levels[h]
        taken, which[h] = active_share[own[kernel_choice]], kernel_of[own[kernel_choice]]
        share[h] = _GRANULATION_SHARES[own[kernel_choice + 1]]
        inferred_mps = math.sqrt(taken) * scatter_mps[own[main]]
        activity_mps[h] = inferred_mps if math.isnan(fixed_activity_mps) else fixed_activity_mps
        for k in range(len(scatter_of)):
            left = math.sqrt(1 - taken) if scatter_of[k] == main else 1.0
            inferred_mps = left * scatter_mps[own[scatter_of[k]]]
            jitter_mps[h, k] = inferred_mps if math.isnan(fixed_jitter_mps) else fixed_jitter_mps
        for drift in range(len(sizes)):
            scales[h, drift] = sizes[drift, own[kernel_choice + 2 + drift]]
        for i in range(len(outlier_mps)):
            wild_mps[h, i] = outlier_mps[i, own[first_wild + i]]
    return jitter_mps, activity_mps, which, share, scales, wild_mps


@lru_cache(maxsize=4096)
def _with_amplitude(shape: Activity, amplitude_mps: float) -> Activity:
    return shape.model_copy(update={"amplitude_mps": amplitude_mps})  # which lets it be zero


@lru_cache(maxsize=2)
def hypotheses_of(data: Velocities, model: Model) -> Hypotheses:
    """Those of the latest fits are kept, since a belief soon asks for them again."""
    return Hypotheses(data, model)
