"""Users' own control laws, estimators and device models: loading them, and calling them safely."""

import importlib
import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from fsw.custom_law import Law
from fsw.models.algebra import ZERO, vector
from fsw.models.settings import Plugin
from fsw.runtime.structs import Floats
from hil.base.errors import Aborted, BadInput
from hil.base.interrupts import uninterrupted
from hil.bench.signals import Signals
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.diagnosis import suggestion
from hil.formats.scenario.schema import Scenario
from plant.simulator import Plant

_SHUT_DOWN_S = 5.0  # After this long in one call, a stop signal gives up on it.


@contextmanager
def blaming(plugin: Plugin, failure: type[Exception], when: str = "") -> Iterator[None]:
    """Turns whatever the user's code raises into one line that says where."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f" (line {f.lineno})" for f in frames if f.filename == plugin.source()]
        cause = f"{type(error).__name__}: {error}{lines[-1] if lines else ''}"
        raise failure(f"{plugin.class_}{when}: {cause}") from None


def instantiate(plugin: Plugin, *methods: str) -> Any:
    source, name = plugin.source(), plugin.class_.rpartition(":")[2]
    if source.endswith(".py") and not os.path.lexists(source):
        raise BadInput(f"{source}: no such file, so the class {name} cannot be loaded")
    with blaming(plugin, BadInput):
        if source.endswith(".py"):
            if (folder := str(Path(source).resolve().parent)) not in sys.path:
                sys.path.append(folder)  # Last, so that no file there can hide a library.
            names = runpy.run_path(source, run_name=Path(source).stem)
        else:
            names = vars(importlib.import_module(source))
        if name not in names:
            raise NameError(f"there is no {name}{suggestion(name, names)}")
        instance = names[name](**deepcopy(plugin.parameters))
        if not any(hasattr(instance, method) for method in methods):
            raise TypeError(f"it needs a method {' or '.join(methods)}")
        return instance


def checked(outputs: Any, sizes: Mapping[str, int]) -> dict[str, Floats]:
    if not isinstance(outputs, Mapping | None):
        raise TypeError(f"it must return a dict or None, not {type(outputs).__name__}")
    arrays = {key: np.ravel(np.asarray(value, float)) for key, value in (outputs or {}).items()}
    for key, values in arrays.items():
        if key not in sizes:
            raise ValueError(f"it cannot set {key}{suggestion(str(key), sizes)}")
        if len(values) != sizes[key]:
            raise ValueError(f"{key} needs {sizes[key]} values, not {len(values)}")
        if not (key.startswith(("sensor.", "true.", "fsw.")) or np.isfinite(values).all()):
            raise ValueError(f"{key} is not finite")
    return arrays


def _added_sizes(scenario: Scenario, *prefixes: str) -> dict[str, int]:
    added = scenario.added_signals()
    return {f"{prefix}.{s.name}": len(s.parts) or 1 for prefix in prefixes for s in added[prefix]}


def _stepper(plugin: Plugin, sizes: dict[str, int], needed: tuple[str, ...] = ()) -> Law:
    instance = instantiate(plugin, "step")
    sizes = sizes | {f"fsw.{name}": count for name, count in plugin.signals.items()}

    def step(inputs: dict[str, Any]) -> dict[str, Floats]:
        with blaming(plugin, Aborted, f" at {inputs['t_s']:g} s"):
            outputs = checked(instance.step(inputs), sizes)
            for name in (name for name in needed if name not in outputs):
                raise ValueError(f"it must return {name}")
            return outputs

    return step


def load_law(scenario: Scenario) -> Law | None:
    sizes = {"torque_b_nm": 3, "dipole_b_am2": 3} | _added_sizes(scenario, "command")
    return _stepper(scenario.fsw.law, sizes) if scenario.fsw.law else None


def load_estimator(scenario: Scenario) -> Law | None:
    sizes = {"q_nb": 4, "rate_b_rad_s": 3, "attitude_sigma_b_rad": 3}
    plugin = scenario.fsw.own_estimator
    return _stepper(plugin, sizes, ("rate_b_rad_s",)) if plugin else None


def _see_through(call: Callable[..., Any], *arguments: Any) -> None:
    """The run is already ending, so a further stop signal matters only to a call that hangs."""
    done = False
    with suppress(KeyboardInterrupt), uninterrupted(_SHUT_DOWN_S):
        call(*arguments)
        done = True
    if not done:
        raise TimeoutError("it was interrupted")


class DeviceModels:
    """The scenario's own devices."""

    def __init__(self, scenario: Scenario, plant: Plant, cleanup: ExitStack) -> None:
        self._plant, columns = plant, columns_for(scenario)
        self._models: list[tuple[Plugin, Any]] = []
        self._signals = Signals(
            columns, sensors=plant.sensors, commands=plant.commands, truth=plant.truth
        )
        self._views, self._logged = self._signals.views, _added_sizes(scenario, "true")
        self._own = [self._views[name] for name in _added_sizes(scenario, "sensor", "true")]
        cleanup.callback(self.shut_down)
        for each in (device for device in scenario.devices if device.enabled):
            self._models.append((each, instantiate(each, "sense", "actuate")))

    def sense(self) -> None:
        """A device's own signal has no value on a tick in which no device gives it one."""
        for view in self._own:
            view[:] = np.nan
        self._call("sense", "sensor.", {})

    def actuate(self) -> None:
        torques = self._call("actuate", "command.", {"torque_b_nm": 3})
        self._plant.push(sum((vector(torque) for torque in torques), ZERO))

    def shut_down(self) -> str:
        """Give every device the safe command, then close each. Returns what failed, if anything."""
        models, self._models, failures = self._models, [], []
        calls = [(plugin, model, "actuate", (self._signals,)) for plugin, model in models]
        for plugin, model, method, arguments in (*calls, *((*m, "close", ()) for m in models)):
            self._plant.commands.values[:] = 0.0
            try:
                with blaming(plugin, Aborted, f" may not be safe, for its last {method} failed"):
                    _see_through(getattr(model, method, lambda *_: None), *arguments)
            except Aborted as error:
                failures.append(str(error))
        return "; ".join(failures)

    def _call(self, method: str, prefix: str, others: dict[str, int]) -> list[Floats]:
        """Writes what the models return into the frames, and returns the rest."""
        sizes, rest = self._signals.sizes(prefix), []
        for plugin, model in self._models:
            hook: Callable[[Any], Any] = getattr(model, method, lambda _: None)
            with blaming(plugin, Aborted, f" at {self._signals['t_s']:g} s"):
                for key, values in checked(
                    hook(self._signals), sizes | self._logged | others
                ).items():
                    if key in others:
                        rest.append(values)
                    else:
                        self._views[key][:] = values
        return rest
