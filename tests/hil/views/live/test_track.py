import numpy as np

from hil.views.live.track import Track


def noisy_rows(count):
    rows = np.random.default_rng(1).normal(size=(count, 6))
    rows[:, 0] = np.arange(count)
    return rows


def filled(rows, **options):
    track = Track(6, 4, 4000, **options)
    for block in np.array_split(rows, 23):
        track.add(block)
    return track.rows


def test_a_full_track_keeps_true_rows_with_every_local_extreme_and_hole():
    rows = noisy_rows(2**17)
    rows[4321, 2], rows[54_321, 3] = np.nan, np.inf
    kept = filled(rows)
    ticks = kept[:, 0].astype(int)
    np.testing.assert_array_equal(kept, rows[ticks])
    np.testing.assert_array_equal(kept[-1000:], rows[-1000:])
    assert {0, 4321, 54_321} <= set(ticks)
    assert 0 < np.diff(ticks).min() <= np.diff(ticks).max() <= 256
    stretches = np.ma.masked_invalid(rows[:, 1:5]).reshape(-1, 4096, 4)
    for places in (stretches.argmin(axis=1), stretches.argmax(axis=1)):
        assert np.isin(places + np.arange(0, len(rows), 4096)[:, None], ticks).all()


def test_only_what_is_out_of_reach_is_forgotten():
    ticks = filled(noisy_rows(100_000), reach_s=10_000)[:, 0]
    assert 85_000 < ticks[0] < 90_050
    assert np.diff(ticks).max() <= 32


def test_times_that_are_out_of_order_or_all_alike_cannot_overfill_it():
    rows = noisy_rows(20_000)
    for t_s in (np.zeros(len(rows)), np.random.default_rng(2).permutation(len(rows))):
        rows[:, 0] = t_s
        np.testing.assert_array_equal(filled(rows)[-1], rows[-1])
