"""When a sensor keeps disagreeing with the estimate, finds out which of the two is wrong."""

from fsw.estimation.navigator import Channel, Navigator, reopen
from fsw.estimation.readings import Readings, Source
from fsw.events import Event, EventQueue, Sensor, post
from fsw.models.algebra import cross, norm, unit
from fsw.models.compiled import kernel
from fsw.models.units import DEG
from fsw.monitoring.balance import Balance, gyro_rattles

# A sensor is blamed later than the gyro, so that a drifting estimate has time to upset a second.
_GYRO_PERSISTENCE_S, _SENSOR_PERSISTENCE_S = 1.5, 5.0
_JUMP_MEMORY_S, _WITNESS_MEMORY_S = 30.0, 2.0


@kernel
def _disputes(channel: Channel, source: Source, t_s: float, persistence_s: float) -> bool:
    return (
        not source.isolated
        and channel.sampled_t_s - channel.rejected_since_s >= persistence_s
        and t_s - channel.sampled_t_s < _WITNESS_MEMORY_S
    )


@kernel
def _clears_estimate(witness: Channel, accused: Channel, t_s: float) -> bool:
    """Whether the witness would see the accused's error if it were the estimate's, and does not."""
    error = accused.residual_rad
    visible_rad = norm(error - witness.blind_b * (witness.blind_b @ error))
    if norm(accused.blind_b) * norm(witness.blind_b) > 0.0:
        # Two directions can only contradict each other about the angle between them.
        visible_rad = abs(error @ unit(cross(accused.blind_b, witness.blind_b)))
    content = t_s - witness.accepted_t_s < _WITNESS_MEMORY_S and witness.rejected_since_s > t_s
    sharp = visible_rad > 3.0 * witness.sigma_rad
    return content and sharp and norm(witness.mean_residual_rad) < 0.3 * visible_rad


@kernel
def field_is_doubted(navigator: Navigator, readings: Readings, t_s: float) -> bool:
    """True a little before the magnetometer would be outvoted."""
    disputes = _disputes(navigator.field, readings.magnetometer, t_s, _GYRO_PERSISTENCE_S)
    return disputes and navigator.attitude_known


@kernel
def _try(
    sensor: Sensor,
    source: Source,
    accused: Channel,
    navigator: Navigator,
    t_s: float,
    events: EventQueue,
) -> None:
    if _disputes(accused, source, t_s, _SENSOR_PERSISTENCE_S):
        for witness in (navigator.star, navigator.sun, navigator.field):
            if not source.isolated and _clears_estimate(witness, accused, t_s):
                off_deg = norm(accused.residual_rad) / DEG
                post(events, Event.SENSOR_OUTVOTED, float(sensor.value), off_deg, 0.0)
                source.isolated = True


@kernel
def _stars_mislead(navigator: Navigator, t_s: float) -> bool:
    """The estimate follows the tracker, and the Sun and the field both say that it is turned."""
    sun, field = navigator.sun, navigator.field
    heard_t_s = min(navigator.star.accepted_t_s, sun.sampled_t_s, field.sampled_t_s)
    off = min(
        norm(sun.mean_residual_rad) / sun.sigma_rad, norm(field.mean_residual_rad) / field.sigma_rad
    )
    normal = unit(cross(sun.blind_b, field.blind_b))
    discord_rad = abs((sun.mean_residual_rad - field.mean_residual_rad) @ normal)
    agree = discord_rad < 2.0 * max(sun.sigma_rad, field.sigma_rad)
    return t_s - heard_t_s < _WITNESS_MEMORY_S and off > 2.0 and agree


@kernel
def vote(
    navigator: Navigator, readings: Readings, balance: Balance, t_s: float, events: EventQueue
) -> None:
    disputes = (
        int(_disputes(navigator.star, readings.star, t_s, _GYRO_PERSISTENCE_S))
        + int(_disputes(navigator.sun, readings.sun, t_s, _GYRO_PERSISTENCE_S))
        + int(_disputes(navigator.field, readings.magnetometer, t_s, _GYRO_PERSISTENCE_S))
    )
    if disputes and not readings.star.isolated and _stars_mislead(navigator, t_s):
        off_rad = max(
            norm(navigator.sun.mean_residual_rad), norm(navigator.field.mean_residual_rad)
        )
        post(events, Event.STARS_OUTVOTED, off_rad / DEG, 0.0, 0.0)
        readings.star.isolated = True
        reopen(navigator, 2.0 * off_rad)
        return
    if navigator.motion.on_gyro and not readings.gyro.isolated:
        readings.gyro.isolated = True
        if gyro_rattles(balance):
            post(events, Event.GYRO_RATTLES, norm(balance.jump_b_rad_s) / DEG, 0.0, 0.0)
        elif disputes and t_s - balance.jump_t_s < _JUMP_MEMORY_S:
            post(events, Event.GYRO_JUMPED, balance.largest_jump_rad_s / DEG, 0.0, 0.0)
        elif disputes > 1 and navigator.settled_t_s < t_s:
            post(events, Event.GYRO_OUTVOTED, float(disputes), 0.0, 0.0)
        else:
            readings.gyro.isolated = False
    if disputes == 1 and navigator.attitude_known:
        _try(Sensor.STAR_TRACKER, readings.star, navigator.star, navigator, t_s, events)
        _try(Sensor.SUN_SENSOR, readings.sun, navigator.sun, navigator, t_s, events)
        _try(Sensor.MAGNETOMETER, readings.magnetometer, navigator.field, navigator, t_s, events)
