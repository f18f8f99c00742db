"""Why a far end cannot fly this scenario, and how to cure a stale build."""

from fsw.interface.handshake import OTHER_FRAMES, disagreement
from fsw.interface.messages import Hello, Welcome

_REBUILD = " (in a kit, run `make refresh` and build again)"
STALE_BUILD = OTHER_FRAMES + _REBUILD


def mismatch(ours: Hello, theirs: Welcome) -> str:
    """Empty if the two can run together."""
    crcs = [each.about.get("frames_crc") for each in (ours, theirs)]
    is_stale = None not in crcs and crcs[0] != crcs[1]
    return disagreement(ours, theirs) + _REBUILD * is_stale
