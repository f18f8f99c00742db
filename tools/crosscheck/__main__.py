import sys

import numpy as np

from tools.crosscheck.dynamics import CASES
from tools.crosscheck.field import largest_difference_nt

RELATIVE_LIMIT, FIELD_LIMIT_NT = 1e-6, 1.0


def _report(name: str, difference: float, limit: float) -> bool:
    agrees = difference < limit
    print(f"{name:<50}{difference:9.1e}  limit {limit:g}  {'pass' if agrees else 'FAIL'}")
    return agrees


def main() -> int:
    print("Largest difference in body rate from Basilisk, over the largest rate")
    results = []
    for name, case in CASES.items():
        ours, theirs = case()
        difference, size = (np.linalg.norm(x, axis=1).max() for x in (ours - theirs, theirs))
        results.append(_report(name, difference / size, RELATIVE_LIMIT))
    results.append(_report("Field against ppigrf (nT)", largest_difference_nt(), FIELD_LIMIT_NT))
    return 0 if all(results) else 1


sys.exit(main())
