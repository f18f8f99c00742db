"""The 1σ of a least-squares fit whose residuals are neither white nor steady."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import dct

from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.series import Array

_NARROWEST_BAND, _BAND_GROWTH = 8, 0.5
_STRETCHES = 12


def sigmas_of(residuals: Table, slopes: Array, inverse: Table, finest: float) -> Floats:
    """The larger of two estimates. `inverse` is of the information, with a prior of 1 in it."""
    influence = slopes @ inverse
    from_data = np.maximum(
        _by_frequency(residuals, slopes, influence, finest), _by_stretch(residuals, influence)
    )
    return np.asarray(np.sqrt(from_data + np.sum(inverse**2, axis=0)))


def _bands(count: int) -> Iterator[slice]:
    start = 0
    while start < count:
        end = start + max(_NARROWEST_BAND, int(_BAND_GROWTH * start))
        end = count if count - end < _NARROWEST_BAND else end
        yield slice(start, end)
        start = end


def _by_frequency(residuals: Table, slopes: Array, influence: Array, finest: float) -> Floats:
    """Each unknown feels the residuals' power at the frequencies at which it was excited."""
    residuals, slopes, influence = (
        dct(each, axis=0, norm="ortho") for each in (residuals, slopes, influence)
    )
    variances, columns = np.zeros(slopes.shape[-1]), residuals.shape[1]
    for band in _bands(len(residuals)):
        # The fit has absorbed some of the band's errors, most of all the slowest.
        absorbed = np.sum(slopes[band] * influence[band]) / columns
        freedom = max(band.stop - band.start - absorbed, 1.0)
        power = residuals[band].T @ residuals[band] / freedom + finest**2 * np.eye(columns)
        variances += np.sum(influence[band] * (power @ influence[band]), axis=(0, 1))
    return variances


def _by_stretch(residuals: Table, influence: Array) -> Floats:
    """How far stretches of the log disagree, which shows errors that come with the motion."""
    pulls = np.einsum("nc,ncp->np", residuals, influence)
    sums = np.array([stretch.sum(axis=0) for stretch in np.array_split(pulls, _STRETCHES)])
    return np.asarray(_STRETCHES * sums.var(axis=0, ddof=1))
