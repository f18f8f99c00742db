"""One running FMU, with the differences between FMI 2 and FMI 3 hidden."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from ctypes import POINTER, byref, c_uint32
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.base.errors import Aborted, BadInput
from hil.base.terminal import abridged
from hil.bench.computers.guest import MOST_EVENTS, Events
from hil.formats.fmu.archive import check_binary, refusal, unpack
from hil.formats.fmu.description import Description, Variable

_STATUSES = ("ok", "warning", "discard", "error", "fatal", "pending")
_WARNING, _DISCARD = 1, 2
_EVENT_CATEGORY = "event"


def _status(number: int) -> str:
    return _STATUSES[number] if 0 <= number < len(_STATUSES) else f"status {number}"


def _fmpy() -> Any:
    try:
        import fmpy.fmi2
        import fmpy.fmi3
    except ImportError:
        raise BadInput(
            "computer.fmu needs the fmu extra: run `pip install '.[fmu]'` in Gyrostat's folder"
        ) from None
    return fmpy


class Instance:
    def __init__(self, unit: Description, folder: Path) -> None:
        self._unit, self._fmpy = unit, (fmpy := _fmpy())
        self._is_fmi2, self._running, self._complaint = unit.version == 2, False, ""
        self._events: Events = []
        platform = fmpy.platform if self._is_fmi2 else fmpy.platform_tuple
        check_binary(unit.path, platform, unit.identifier + fmpy.sharedLibraryExtension)
        unpack(unit.path, folder)
        kind = fmpy.fmi2.FMU2Slave if self._is_fmi2 else fmpy.fmi3.FMU3Slave
        try:
            self._fmu = kind(
                guid=unit.token, modelIdentifier=unit.identifier, unzipDirectory=str(folder)
            )
            # With logging off, a unit need not even say why it fails.
            self._fmu.instantiate(loggingOn=True, **self._logger())
        except Exception as error:  # FMPy raises nothing narrower.
            cause = str(error).replace(f"{folder}/", "") + self._complaint
            raise refusal(unit.path, f"cannot be loaded: {cause}") from None

    def _logger(self) -> dict[str, Any]:
        if not self._is_fmi2:
            return {"logMessage": self._log}
        fmi2 = self._fmpy.fmi2
        callbacks = fmi2.fmi2CallbackFunctions.from_buffer_copy(fmi2.defaultCallbacks)
        self._callback = callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(self._log)
        with suppress(AttributeError):  # It fills in printf's arguments, where FMPy has it built.
            fmi2.addLoggerProxy(byref(callbacks))
        return {"callbacks": callbacks}

    def _log(self, *arguments: Any) -> None:
        status, category, message = arguments[-3:]
        category, text = ((each or b"").decode(errors="replace") for each in (category, message))
        if category != _EVENT_CATEGORY:
            head = f"[{_status(status)}] {category}{': ' * bool(category)}"
            sys.stderr.write(f"{head}{text.rstrip()}\n")
        elif len(self._events) < MOST_EVENTS:
            name, _, detail = text.partition(": ")
            self._events.append((name, detail))
        if status >= _WARNING:
            self._complaint = f": {abridged(' '.join(text.split()), 300)}"

    def take_events(self) -> Events:
        """Those that it has logged since the last call."""
        events, self._events = self._events, []
        return events

    @contextmanager
    def blamed(self, failure: type[Exception], when: str) -> Iterator[None]:
        """Turns a bad status into one line, with what the unit logged about it."""
        self._complaint = ""
        try:
            yield
        except self._fmpy.fmi1.FMICallException as error:
            self._running = False
            cause = f"{error.function} returned {_status(error.status)} {when}{self._complaint}"
            raise failure(f"{self._unit.path.name}: {cause}") from None

    def transfer(
        self, verb: str, variables: Sequence[Variable], values: NDArray[Any]
    ) -> Callable[[], object]:
        """A call that will `Set` or `Get` variables of one type, from or into `values`."""
        references = (c_uint32 * len(variables))(*(each.reference for each in variables))
        pointer = values.ctypes.data_as(POINTER(np.ctypeslib.as_ctypes_type(values.dtype)))
        function = getattr(self._fmu, f"fmi{self._unit.version}{verb}{variables[0].type}")
        count = () if self._is_fmi2 else (len(values),)
        return partial(function, self._fmu.component, references, len(variables), pointer, *count)

    def set_text(self, variable: Variable, texts: list[str]) -> None:
        self._fmu.setString([variable.reference], texts)

    @contextmanager
    def initialising(self) -> Iterator[None]:
        if self._is_fmi2:
            self._fmu.setupExperiment(startTime=0.0)
        self._fmu.enterInitializationMode()
        yield
        self._fmu.exitInitializationMode()
        self._running = True

    def step(self, time_s: float, period_s: float) -> None:
        if self._stops_in_step(time_s, period_s):
            cause = f"asked to end the run at {time_s:g} s{self._complaint}"
            raise Aborted(f"{self._unit.path.name}: {cause}")

    def _stops_in_step(self, time_s: float, period_s: float) -> bool:
        if not self._is_fmi2:
            return bool(self._fmu.doStep(time_s, period_s)[1])
        failed = self._fmpy.fmi1.FMICallException
        try:
            self._fmu.doStep(time_s, period_s)
        except failed as error:
            with suppress(failed):
                terminated = self._fmpy.fmi2.fmi2Terminated
                if error.status == _DISCARD and self._fmu.getBooleanStatus(terminated):
                    return True
            raise
        return False

    def close(self) -> None:
        """A unit that has failed is asked nothing more."""
        if self._running:
            self._running = False
            with suppress(self._fmpy.fmi1.FMICallException):
                self._fmu.terminate()
                getattr(self._fmu, f"fmi{self._unit.version}FreeInstance")(self._fmu.component)
