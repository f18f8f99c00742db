"""Device failures that a scenario can schedule."""

from typing import Literal

from pydantic import Field

from fsw.interface.layout import layout_of
from fsw.models.hardware.vehicle import Vehicle
from fsw.models.settings import NonNegative, Section


class Fault(Section):
    """One device fails, from a given time on."""

    at_s: NonNegative = Field(0.0, description="When it begins.")
    device: Literal["cmg"] = Field(description="The kind of device.")
    number: int = Field(ge=1, description="Which one, counting from 1.")
    kind: Literal["rotor_stop", "gimbal_stuck", "gimbal_free"] = Field(description="How it fails.")

    def describe(self) -> str:
        return f"{self.device} {self.number}: {self.kind.replace('_', ' ')}"


def check_faults(faults: list[Fault], vehicle: Vehicle) -> None:
    fitted = layout_of(vehicle).cmgs
    for index, fault in enumerate(faults):
        if fault.number > fitted:
            raise ValueError(
                f"faults[{index}]: there is no cmg {fault.number}; {fitted} are fitted"
            )
