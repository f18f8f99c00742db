"""Chooses between the two laws that dump momentum."""

from fsw.actuators import Actuators, least_capacity_nms, stored_momentum_b_nms
from fsw.belief import Belief
from fsw.control.guidance import Guidance
from fsw.control.magnetic import cross_product_dipole, drive_rods
from fsw.control.predictive_dumping import DumpPlan, build_dump_plan, drive_rods_to_plan, plan_dump
from fsw.interface.frames import Commands
from fsw.models.algebra import Vec3, vector
from fsw.models.rotations import unrotate
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct
from fsw.settings import Dump

_GENTLE_PER_S = 0.002


class Dumping(Struct):
    enabled: bool
    predicts: bool
    gain_per_s: float
    target_b_nms: Vec3
    plan: DumpPlan


def build_dumping(settings: Dump, gain_per_s: float, actuators: Actuators) -> Dumping:
    within_nms = settings.within_nms or 0.02 * least_capacity_nms(actuators)
    return Dumping(
        enabled=settings.enabled,
        predicts=settings.law == "predictive",
        gain_per_s=gain_per_s,
        target_b_nms=vector(settings.target_b_nms),
        plan=build_dump_plan(within_nms, len(actuators.rods)),
    )


@kernel
def excess_momentum_b_nms(dumping: Dumping, actuators: Actuators) -> Vec3:
    return stored_momentum_b_nms(actuators) - dumping.target_b_nms


@kernel
def dump(
    dumping: Dumping,
    actuators: Actuators,
    belief: Belief,
    sky: Sky,
    guidance: Guidance,
    commands: Commands,
) -> None:
    excess_b_nms, gain_per_s = excess_momentum_b_nms(dumping, actuators), dumping.gain_per_s
    if dumping.predicts and sky.has_orbit and belief.attitude_known:
        plan, q_nb = dumping.plan, belief.q_nb
        if plan_dump(plan, actuators, sky, guidance, q_nb, excess_b_nms, belief.t_s):
            field_b_t = unrotate(q_nb, sky.field_n_t)  # Free of noise, so nothing chatters.
            drive_rods_to_plan(plan, actuators, q_nb, field_b_t, commands)
            return
        gain_per_s = min(gain_per_s, _GENTLE_PER_S)
    drive_rods(
        actuators, cross_product_dipole(belief.field_b_t, excess_b_nms, gain_per_s), commands
    )
