"""Values that try a conversion between float64 and float32, and what numpy makes of them."""

import numpy as np


def awkward_doubles(count):
    """Edges and `count` random float32s; the ties above them; and the neighbours of all those."""
    edges = [0, 1, 2, 3, 0x3FFFFF, 0x7FFFFE, 0x7FFFFF, 0x800000, 0x3F7FFFFF, 0x3F800000, 0x7F7FFFFE]
    random = np.random.default_rng(0)
    anywhere, denormal = (random.integers(top, size=count) for top in (0x7F7FFFFF, 0x800000))
    bits = np.concatenate([edges, anywhere, denormal >> random.integers(23, size=count)])
    exact, above = ((bits + step).astype("u4").view("f4").astype("f8") for step in (0, 1))
    ends = [2.0**128 - 2.0**103, 2.0**128 - 2.0**104, 2.0**128, 1e300, 2.0**-151, 1e-300, 1e-310]
    centres = np.concatenate([exact, (exact + above) / 2, ends])
    near = [np.nextafter(centres, side) for side in (0, np.inf)]
    between = exact + random.random(len(exact)) * (above - exact)
    nans = np.array([0x7FF8 << 48, 0x7FF0 << 48 | 1, 2**63 - 1], "u8").view("f8")
    positive = np.concatenate([centres, *near, between, [np.inf], nans])
    return np.concatenate([positive, -positive])


def assert_rounded_to_float32(returned, sent):
    with np.errstate(all="ignore"):
        wanted = sent.astype("f4").astype("f8")
    np.testing.assert_array_equal(returned, wanted)
    np.testing.assert_array_equal(np.signbit(returned), np.signbit(sent))
