"""A campaign's results on disk, a line as each arrives, so that it can resume."""

import json
from collections.abc import Iterable
from pathlib import Path

from hil.base.errors import Aborted, BadInput
from hil.base.files import describe, writing
from hil.base.progress import Progress
from hil.jobs.campaigns.workers import Result

_NAME = "results.jsonl"


class Store:
    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._path, self._head = folder / _NAME, json.dumps({"campaign": fingerprint}).encode()
        self.results: dict[int, Result] = {}
        if self._path.is_file():
            self._load()
        elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise BadInput(f"{folder}: holds something else; choose another folder")

    def _load(self) -> None:
        head, *lines = self._path.read_bytes().split(b"\n")
        if head != self._head:
            raise BadInput(
                f"{self._path.parent}: holds a campaign with other settings or code; "
                "choose another folder"
            )
        for line in lines:
            try:
                result = json.loads(line)
                if result["status"] != "lost":
                    self.results[result["run"]] = result
            except (ValueError, KeyError, TypeError):
                continue  # Cut short by a crash, so that run is flown again.

    def collect(self, results: Iterable[Result], progress: Progress) -> None:
        for result in results:
            if not self._path.exists():
                with writing(self._path) as new:
                    new.write(self._head)
            try:
                with self._path.open("ab") as file:
                    file.write(b"\n" + json.dumps(result).encode())
            except OSError as error:
                raise Aborted(describe(self._path, error)) from None
            self.results[result["run"]] = result
            progress.done += 1
