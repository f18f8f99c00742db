"""Least squares that survives outliers and noisy regressors, and says how far to trust it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.series import Array, Mask, lengths, rms
from hil.jobs.calibrating.uncertainty import sigmas_of

Values = Mapping[str, Floats]
Model = Callable[[Values], Table]  # The residuals: a row for each sample, in order of time.

LEAST_ROWS = 30
_OUTLIER_MEDIANS = {1: 9.0, 3: 5.0}  # By the number of columns. About 6σ or more.
_NOISY_SHARE = 0.25
_FINEST = 1e-5  # Of what a term's doubt does to a residual. It bounds the equations' condition.
_NUDGE, _LONGEST_STEP, _MOST_STEPS = 1e-6, 3.0, 15
_FIRST_LENIENCIES = (20.0, 5.0)


class CannotShow(Exception):
    """The log lacks what a fit needs. The message says what."""


class Term(NamedTuple):
    """Some unknowns: what they were thought to be, and a wide 1σ for that."""

    believed: Any
    doubt: Any


class Solution(NamedTuple):
    terms: Mapping[str, Term]
    values: dict[str, Floats]
    sigmas: dict[str, Floats]
    kept: Mask
    residual_rms: float

    def doubting(self, **more: Any) -> "Solution":
        """With errors added that the residuals cannot reveal."""
        wider = {name: np.hypot(self.sigmas[name], sigma) for name, sigma in more.items()}
        return self._replace(sigmas=self.sigmas | wider)

    def as_terms(self, *names: str) -> dict[str, Term]:
        """For a later fit that leans on this one."""
        return {name: Term(self.values[name], self.sigmas[name]) for name in names}


def require_rows(count: int, what: str) -> None:
    if count < LEAST_ROWS:
        few = f"{count} {what} are too few; it takes {LEAST_ROWS}"
        raise CannotShow(few if count else f"there are no {what}")


class _Unknowns:
    """All the terms as one vector, counted in doubts from what was believed."""

    def __init__(self, terms: Mapping[str, Term]) -> None:
        self._names = list(terms)
        believed = list(believed_values(terms).values())
        self._cuts = np.cumsum([len(each) for each in believed])[:-1]
        self.believed = np.concatenate(believed)
        self.doubts = np.concatenate(
            [term.doubt + 0 * each for term, each in zip(terms.values(), believed, strict=True)]
        )

    def named(self, flat: Floats) -> dict[str, Floats]:
        return dict(zip(self._names, np.split(flat, self._cuts), strict=True))

    def values(self, x: Floats) -> dict[str, Floats]:
        return self.named(self.believed + x * self.doubts)

    def linearised(self, model: Model, x: Floats) -> tuple[Table, Array]:
        here = model(self.values(x))
        nudged = [model(self.values(x + nudge)) - here for nudge in _NUDGE * np.eye(len(x))]
        return here, np.stack(nudged, axis=-1) / _NUDGE


def believed_values(terms: Mapping[str, Term]) -> dict[str, Floats]:
    return {name: np.ravel(term.believed).astype(float) for name, term in terms.items()}


def _gram(slopes: Array) -> Table:
    flat = slopes.reshape(-1, slopes.shape[-1])
    return np.asarray(flat.T @ flat)


def _excited(slopes: Array, noise_slopes: Array) -> Table:
    """Projects out each mix of unknowns whose regressor is largely noise, not motion."""
    whole = _gram(slopes) + np.eye(slopes.shape[-1])
    shares, mixes = eigh(_gram(noise_slopes), whole)
    noisy = mixes[:, shares > _NOISY_SHARE]
    return np.asarray(np.eye(len(whole)) - noisy @ noisy.T @ whole)


def solve(
    terms: Mapping[str, Term],
    model: Model,
    shaken: Model,
    allowance: Any = 0.0,
    start: Values | None = None,
) -> Solution:
    """Gauss-Newton, with each term's doubt as a prior.

    `shaken` is the model on data with a second dose of noise. What that dose does to the normal
    equations, the first did too, so it is taken off. A row may be off by its `allowance` and be no
    outlier: the few rows of a manoeuvre are the ones that matter most.
    """
    unknowns = _Unknowns(terms)
    first = np.concatenate([*(believed_values(terms) | dict(start or {})).values()])
    x = (first - unknowns.believed) / unknowns.doubts
    for count in range(_MOST_STEPS):
        residuals, slopes = unknowns.linearised(model, x)
        noise, noise_slopes = unknowns.linearised(shaken, x)
        if not (np.isfinite(slopes).all() and np.isfinite(noise_slopes).all() and slopes.any()):
            raise CannotShow("the readings fit no model")
        finest = _FINEST * float(np.sqrt(np.mean(slopes**2, axis=(0, 1)).max()))
        sizes, leniency = lengths(residuals), (*_FIRST_LENIENCIES, 1.0)[min(count, 2)]
        usual = max(float(np.median(sizes)), finest)
        kept = sizes < _OUTLIER_MEDIANS[residuals.shape[1]] * usual + leniency * allowance
        scale = max(rms(residuals[kept]), finest)
        noise, noise_slopes = (
            (noise - residuals)[kept] / scale,
            (noise_slopes - slopes)[kept] / scale,
        )
        residuals, slopes = residuals[kept] / scale, slopes[kept] / scale
        excited = _excited(slopes, noise_slopes)
        slopes, noise_slopes = slopes @ excited, noise_slopes @ excited
        information = _gram(slopes) - _gram(noise_slopes) + np.eye(len(x))
        pull = np.tensordot(residuals, slopes, 2) - np.tensordot(noise, noise_slopes, 2) + x
        step = -np.linalg.solve(information, pull)
        x = x + step / max(1.0, float(np.abs(step).max()) / _LONGEST_STEP)
        if count >= len(_FIRST_LENIENCIES) and step @ information @ step < 0.1:
            break
    sigmas = sigmas_of(residuals, slopes, np.linalg.inv(information).astype(float), finest / scale)
    return Solution(
        terms,
        unknowns.values(x),
        unknowns.named(sigmas * unknowns.doubts),
        kept,
        rms(residuals) * scale,
    )
