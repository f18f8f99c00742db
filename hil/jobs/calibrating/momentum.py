"""Fits the inertia and the residual dipole to Euler's equation, integrated over short windows."""

from typing import NamedTuple

import numpy as np

from fsw.models import earth
from fsw.models.settings import each_of
from fsw.runtime.structs import Table
from hil.jobs.calibrating.attitude import Attitude
from hil.jobs.calibrating.evidence import Evidence
from hil.jobs.calibrating.field import FieldFit
from hil.jobs.calibrating.findings import SYMMETRIC, Finding, Place, judge, six_of, symmetric
from hil.jobs.calibrating.firings import could_hide_a_pulse, unfired_steps
from hil.jobs.calibrating.flexing import FLEX, flexing_of
from hil.jobs.calibrating.rates import Rates
from hil.jobs.calibrating.series import (
    Array,
    Mask,
    Series,
    SmoothWindows,
    directions,
    lengths,
    rms,
    running_sum,
    windows_up_to,
)
from hil.jobs.calibrating.solver import (
    LEAST_ROWS,
    CannotShow,
    Model,
    Solution,
    Term,
    Values,
    believed_values,
    require_rows,
    solve,
)
from hil.jobs.calibrating.triads import LATENCY, UNTOLD_LATENCY
from hil.jobs.calibrating.wheel_speeds import wheel_speeds_rad_s

BODY, ENVIRONMENT = Place("body"), Place("environment")
INERTIA, DIPOLE = "inertia_kg_m2", "residual_dipole_b_am2"
_SPAN_S, _LONGEST_CARRY_S = 20.0, 2400.0
_INERTIA_DOUBT, _WORST_INERTIA, _HELD_INERTIA_DOUBT = 0.3, 0.02, 0.1
_ROD_DOUBT = 0.1
_FLEX_DOUBT = 0.25  # Of what the panels' term changes, since it is only the first of a series.
_LOW_ORBIT_RAD_S = 1.1e-3
_LEAST_WHEEL_SHARE = 5.0  # Of the residuals, or nothing sets the inertia's size.


class _Outside(NamedTuple):
    """What torques from outside depend on, at the times of the rates. Zeros where unknown."""

    field_b_t: Table
    up_b: Table  # Its length squared is 3 μ / r³.
    ahead_b: Table
    light_b: Table
    known: Mask  # For each step, whether all that is used of these is known.


def _outer(first: Table, second: Table) -> Array:
    return first[:, :, None] * second[:, None, :]


def _crossed(outers: Array) -> Table:
    """a × b, from a bᵀ."""
    return outers[:, [1, 2, 0], [2, 0, 1]] - outers[:, [2, 0, 1], [1, 2, 0]]


def _outside(
    evidence: Evidence, rates: Series, attitude: Attitude | None, field: FieldFit | None
) -> _Outside:
    t_s, known = rates.t_s, np.ones(len(rates) - 1, bool)
    field_b_t = up_b = ahead_b = light_b = np.zeros((len(t_s), 3))
    if attitude and evidence.vehicle.has_field():
        turns, sound = attitude.carried(rates, _LONGEST_CARRY_S)
        if sound.mean() > 0.5:
            sky, known = evidence.surroundings(t_s), sound[1:] & sound[:-1]
            to_body = turns.inv()
            field_b_t = to_body.apply(np.array(sky.field_n_t))
            if evidence.vehicle.orbit:
                tide = np.sqrt(3 * earth.GRAVITY_M3_S2 / lengths(sky.position_n_m) ** 5)
                up_b = to_body.apply(sky.position_n_m * tide[:, None])
                ahead_b = to_body.apply(directions(sky.velocity_n_m_s))
                light_b = to_body.apply(sky.sun_n * sky.sunlit[:, None])
    if field and field.summary:
        fields = field.field_b_t.where(~field.field_b_t.spikes())
        if (spanned := fields.spans(t_s)).mean() > 0.5:
            field_b_t, known = fields.at(t_s), known & spanned
    return _Outside(field_b_t, up_b, ahead_b, light_b, known)


class _Balance:
    """J ω + h changes by the torques, less ω × (J ω + h). Each term is reduced to windows once."""

    def __init__(self, evidence: Evidence, rates: Rates, outside: _Outside) -> None:
        self._rates, self._outside, vehicle = rates, outside, evidence.vehicle
        t_s, linked = rates.readings.t_s, rates.readings.linked & outside.known
        self._stored = Series(t_s, np.zeros((len(t_s), 3)))
        if wheels := vehicle.wheels:
            speeds = wheel_speeds_rad_s(evidence)
            inertias = np.array(each_of(wheels.inertia_kg_m2, len(wheels.axes_b)))
            self._stored = Series(speeds.t_s, speeds.values * inertias @ np.array(wheels.axes()))
            linked &= speeds.spans(t_s)
        self.no_rods, rod_steps = "", np.zeros((len(t_s) - 1, 1, 3))
        if rods := vehicle.torquers:
            try:
                given = evidence.rod_commands_am2()
                lost = Series(given.t_s, 1.0 * np.isnan(given.values)).held_integral().at(t_s)
                linked &= given.spans(t_s) & ~np.diff(lost, axis=0).any(axis=1)
                sent = Series(given.t_s, np.nan_to_num(given.values)).held_integral().at(t_s)
                field_b_t = 0.5 * (outside.field_b_t[1:] + outside.field_b_t[:-1])
                per_am2 = np.cross(np.array(rods.axes()), field_b_t[:, None, :])
                rod_steps = rods.duty * np.diff(sent, axis=0)[:, :, None] * per_am2
            except CannotShow as lack:
                self.no_rods = f"the rods' torque is unknown, because {lack}"
        wanted, self._no_firings = "unbroken stretches with the rate and the wheels' speeds", ""
        self._thrusters = vehicle.thrusters
        if vehicle.thrusters:
            try:
                unfired = unfired_steps(evidence, t_s)
                linked &= unfired
                wanted += "" if unfired.all() else " and no thruster firing"
            except CannotShow as lack:
                self._no_firings = str(lack)
        self.flexing = flexing_of(evidence)
        if self.flexing:
            least_s = self.flexing.least_span_s
            self._windows = windows = windows_up_to(_SPAN_S, t_s, linked, SmoothWindows, least_s)
            if len(windows) < LEAST_ROWS:
                raise CannotShow(
                    f"the panels' swing hides it; averaging that away takes {LEAST_ROWS} {wanted}, "
                    f"each of {least_s:.3g} s or more, and the log has {len(windows)}"
                )
        else:
            self._windows = windows = windows_up_to(_SPAN_S, t_s, linked)
            require_rows(len(windows), wanted)
        self._spans_s = windows.change(t_s)[:, None]
        self._by_rods = windows.change(running_sum(rod_steps))
        self.rod_count = rod_steps.shape[1]

    def wheel_torques_nm(self) -> Table:
        rates = self._rates.corrected_b_rad_s()
        stored = self._stored.at(rates.t_s)
        carried = self._windows.gain(np.cross(rates.values, stored))
        return np.asarray((self._windows.change(stored) + carried) / self._spans_s)

    def refuse_hidden_firings(self, residuals_nm: Table) -> None:
        """Without their commands, only momentum that balances shows that thrusters were idle."""
        unexplained_nms = residuals_nm * self._spans_s
        thrusters = self._thrusters if self._no_firings else None
        if thrusters and could_hide_a_pulse(thrusters, unexplained_nms):
            raise CannotShow(
                f"a thruster may have fired, and the log cannot show when: {self._no_firings}"
            )

    def model(self, shake: bool, trace: float | None) -> Model:
        """With a `trace`, the inertia keeps that size."""
        readings, stored, windows = self._rates.readings, self._stored, self._windows
        if shake:
            readings, stored = readings.shaken(seed=1), stored.shaken(seed=2)
        t_s, outside = readings.t_s, self._outside
        read, stored_nms = np.column_stack([readings.values, np.ones(len(t_s))]), stored.at(t_s)
        sped, filled = windows.change(read), windows.change(stored_nms)
        lagged = windows.change(np.gradient(stored_nms, t_s, axis=0))
        spun, carried = (windows.gain(_outer(read, each)) for each in (read, stored_nms))
        tides = windows.gain(_outer(outside.up_b, outside.up_b))
        field, ahead, light = map(
            windows.gain, (outside.field_b_t, outside.ahead_b, outside.light_b)
        )
        bent = windows.change_of_curvature(read) if isinstance(windows, SmoothWindows) else None

        def residuals(values: Values) -> Table:
            inertia, to_rate = symmetric(values[INERTIA]), self._rates.correction(values)
            inertia *= trace / np.trace(inertia) if trace else 1.0
            gained = sped @ (inertia @ to_rate).T + filled + values[LATENCY] * lagged
            if bent is not None and FLEX in values:
                gained -= bent @ (symmetric(values[FLEX]) @ to_rate).T
            turned = to_rate @ (spun @ (inertia @ to_rate).T + carried)
            magnetic = np.cross(values[DIPOLE], field) + values["rods"] @ self._by_rods
            pressed = np.cross(values["air_nm"], ahead) + np.cross(values["light_nm"], light)
            off = gained + _crossed(turned - values["tide"] * tides @ inertia) - magnetic - pressed
            return np.asarray(off / self._spans_s - values["steady_nm"])

        return residuals


def _terms(inertia: Table, rod_count: int) -> dict[str, Term]:
    moments = np.diag(inertia)
    # Outside torques grow with a spacecraft's area and arm, so as the 3/5 power of its inertia.
    torque = Term(np.zeros(3), 1e-5 * moments.mean() ** 0.6)
    return {
        INERTIA: Term(
            six_of(inertia), _INERTIA_DOUBT * six_of(np.sqrt(np.outer(moments, moments)))
        ),
        DIPOLE: Term(np.zeros(3), 10 * torque.doubt / earth.USUAL_FIELD_T),
        "rods": Term(np.ones(rod_count), _ROD_DOUBT),
        "tide": Term(1.0, 1.0),  # A simulation may have had none.
        LATENCY: UNTOLD_LATENCY,
        **dict.fromkeys(("steady_nm", "air_nm", "light_nm"), torque),
    }


def _refuse_other_motion(evidence: Evidence) -> None:
    if not evidence.has_described_body():
        raise CannotShow("no spacecraft is described; give the map a scenario")
    for table in ("cmg", "damper", "pendulum", "burn"):
        if getattr(evidence.scenario, table):
            raise CannotShow(f"the fit is of a rigid body with wheels, and this has [{table}]")


def _dipole(solution: Solution, outside: _Outside, share: float, no_rods: str) -> Finding:
    if no_rods or not outside.field_b_t.any():
        no_field = "the field is not known in body axes; that takes an orbit and a sensor of it"
        return Finding(ENVIRONMENT, DIPOLE, why_not=no_rods or no_field)
    unseen_am2 = share * np.linalg.norm(solution.values[DIPOLE])
    if not outside.up_b.any():  # Some of the gravity gradient may have passed for magnetism.
        spread = np.ptp(np.linalg.eigvalsh(symmetric(solution.values[INERTIA])))
        unseen_am2 = np.hypot(unseen_am2, 0.3 * _LOW_ORBIT_RAD_S**2 * spread / earth.USUAL_FIELD_T)
    why_not = "the field turned too little in the body, or other torques hide it, on {parts}"
    worst_am2 = 0.01 * solution.terms[DIPOLE].doubt
    return judge(solution.doubting(**{DIPOLE: unseen_am2}), ENVIRONMENT, DIPOLE, worst_am2, why_not)


def fit_momentum(
    evidence: Evidence, rates: Rates | None, attitude: Attitude | None, field: FieldFit | None
) -> list[Finding]:
    _refuse_other_motion(evidence)
    if not rates:
        raise CannotShow("no sensor gave the body's rate")
    outside = _outside(evidence, rates.corrected_b_rad_s(), attitude, field)
    balance, believed = _Balance(evidence, rates, outside), evidence.vehicle.body.inertia_kg_m2
    terms = _terms(np.array(believed), balance.rod_count) | rates.terms
    wheels_nm, share = balance.wheel_torques_nm(), field.lasting if field and field.summary else 0.0

    def attempt(trace: float | None) -> Solution:
        model = balance.model(False, trace)
        allowance_nm = 0.05 * (lengths(wheels_nm) + lengths(model(believed_values(terms))))
        shaken = balance.model(True, trace)
        solution = solve(terms, model, shaken, allowance_nm)
        if balance.flexing:
            flexible = solve(terms | {FLEX: balance.flexing.term}, model, shaken, allowance_nm)
            moved = {key: flexible.values[key] - solution.values[key] for key in (INERTIA, DIPOLE)}
            solution = flexible.doubting(**{key: _FLEX_DOUBT * by for key, by in moved.items()})
        balance.refuse_hidden_firings(model(solution.values))
        return solution

    solution = attempt(None) if wheels_nm.any() else None
    if solution and rms(wheels_nm) > _LEAST_WHEEL_SHARE * solution.residual_rms:
        sizes = terms[INERTIA].doubt / _INERTIA_DOUBT
        # A smaller body would feel less of any torque that is left out, which tempts the fit.
        shrinkage = sizes * (solution.residual_rms / rms(wheels_nm)) ** 2
        solution = solution.doubting(**{INERTIA: shrinkage})
        why_not, worst = "no wheel manoeuvre about {parts}", _WORST_INERTIA * sizes
        if balance.no_rods:
            why_not += f" stands out; {balance.no_rods}"
        return [
            judge(solution, BODY, INERTIA, worst, why_not, SYMMETRIC, symmetric),
            _dipole(solution, outside, share, balance.no_rods),
        ]
    why_not = (
        "no wheel manoeuvre" if evidence.vehicle.wheels else "there are no wheels to weigh it by"
    )
    share = float(np.hypot(share, _HELD_INERTIA_DOUBT))
    return [
        Finding(BODY, INERTIA, why_not=why_not),
        _dipole(attempt(float(np.trace(believed))), outside, share, balance.no_rods),
    ]
