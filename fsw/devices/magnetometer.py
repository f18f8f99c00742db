"""A three-axis magnetometer."""

from pydantic import Field

from fsw.devices.sensor import Kind, Size, Triad
from fsw.devices.signals import MATRIX, XYZ, Signal
from fsw.models.algebra import IDENTITY, Mat3, matrix
from fsw.models.settings import Matrix, NonNegative, OneOrMany, Positive, Vector
from fsw.models.units import NT


class Magnetometer(Triad):
    """Reads scale · field + bias + pick-up · rod dipole + noise."""

    kind = Kind(
        name="magnetometer",
        title="Magnetic field",
        readings=(Signal("field_b_t", XYZ),),
        geometry="vector",
        units={"nT": NT, "T": 1.0, "mT": 1e-3, "uT": 1e-6, "G": 1e-4, "mG": 1e-7},
        board_code=1,
        stimulus=("field_b_t",),
        fault_size=Size("size_nt", NT, 10_000),
        reports=(Signal("magnetometer_nis"), Signal("magnetometer_innovation_rad")),
        learnt=(
            Signal("magnetometer_bias_b_t", XYZ),
            Signal("magnetometer_bias_sigma_b_t", XYZ),
            Signal("magnetometer_scale", XYZ),
            Signal("magnetometer_scale_sigma", XYZ),
            Signal("magnetometer_pickup_t_per_am2", MATRIX),
            Signal("magnetometer_pickup_sigma_t_per_am2", MATRIX),
        ),
        freedom=2,
        typical={"noise_nt": 1000},
        header_clue=r"^(?!.*(gyr|rate|omega)).*(mag|field|mtm)|^b[\W_]",
    )

    noise_nt: NonNegative = Field(0.0, description="1σ on each axis of each sample.")
    bias_b_nt: Vector = Field([0.0, 0.0, 0.0], description="Constant offset.")
    pickup_nt_per_am2: OneOrMany[float, Matrix] = Field(
        0.0,
        description="Field at the sensor for the rods' dipole, both in body axes: one factor, "
        "three, or a matrix.",
    )
    resolution_nt: NonNegative = Field(0.0, description="One count.")
    range_nt: Positive = Field(1e6, description="Beyond this an axis clips and is invalid.")

    def pickup_t_per_am2(self) -> Mat3:
        given = self.pickup_nt_per_am2
        return (matrix(given) if isinstance(given, list) else IDENTITY * given) * NT
