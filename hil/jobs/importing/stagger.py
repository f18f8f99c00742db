"""How far apart the parts of one reading are stamped."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.models.coasting import nearest
from fsw.runtime.structs import Floats

_MARGIN, _LONGEST_S = 1.2, 60.0


def joining_time_s(parts_s: Sequence[Floats]) -> float:
    """A round `time.within_s` that joins each part's times; or 0 if none is needed, or would do."""
    first_s, *others_s = parts_s = [np.unique(t_s[np.isfinite(t_s)]) for t_s in parts_s]
    if min(map(len, parts_s)) < 2:
        return 0.0
    spreads_s = np.ptp([first_s, *(t_s[nearest(t_s, first_s)] for t_s in others_s)], axis=0)
    most_s = min(float(np.median(np.diff(first_s))) / 2, _LONGEST_S)
    # A reading that has lost a part reaches to the next one, and says nothing of the stagger.
    whole_s = spreads_s[spreads_s * _MARGIN < most_s]
    if 2 * len(whole_s) < len(spreads_s) or np.median(whole_s) <= 1e-6:
        return 0.0
    least_s = _MARGIN * float(whole_s.max())
    decade = math.floor(math.log10(least_s))
    round_s = next(s for digit in (1, 2, 5, 10) if (s := float(f"{digit}e{decade}")) >= least_s)
    return round_s if round_s < most_s else float(f"{least_s:.2g}")
