"""The scenarios that come with Gyrostat."""

from pathlib import Path

FOLDER = Path(__file__).with_name("bundled")


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}
