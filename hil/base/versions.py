"""The versions of installed packages."""

from functools import cache
from importlib import metadata


@cache
def version(package: str) -> str:
    """Looking one up parses the package's whole description, and a campaign asks on every run."""
    return metadata.version(package)
