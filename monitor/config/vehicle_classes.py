"""The classes of vehicle. Each is one declaration, and nothing else tests a plant's name."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from monitor.checks import (
    battery,
    compass,
    esc,
    fall,
    link,
    navigation,
    oscillation,
    phase,
    thrust,
    tracking,
    vibration,
)
from monitor.checks.autopilot_text import AutopilotText
from monitor.checks.data import kind as data
from monitor.checks.data import units
from monitor.checks.data.source_flags import SourceFlagCheck
from monitor.checks.faults import kind as fault
from monitor.checks.kind import CheckFactory, Kind
from monitor.checks.life import kind as life
from monitor.checks.model import inputs
from monitor.checks.model import kind as model
from monitor.checks.rotors import kind as rotor
from monitor.checks.sensors import kind as sensor
from monitor.checks.signals import LIFT, MOTION, MOTOR, SignalSpec

_LEAST_NOISE_SHARE = 0.2  # of the default, since a calm recording says little of a windy day


class NoiseParameter(NamedTuple):
    """A plant's parameter that `profust calibrate` measures, from the noisiest of `signals`."""

    name: str
    signals: tuple[str, ...]
    is_variance: bool = False  # or else it is a standard deviation
    least_share: float = 0.0  # of its default


@dataclass(frozen=True, eq=False)
class VehicleClass:
    """`name` is the bundled plant, and its configuration in `models/configs`."""

    name: str
    _: KW_ONLY
    screens: tuple[CheckFactory, ...]  # checks of the samples themselves, which come first
    kinds: tuple[Kind, ...]  # in the order in which their checks run
    reporters: tuple[CheckFactory, ...] = ()  # checks that only add to the records
    signals: tuple[SignalSpec, ...] = ()  # the plant's own
    # It makes flights, which are summed up, and its signals are in SI units whatever a file says.
    flies: bool = False
    frame: str | None = None  # the layout of its rotors, if the plant fixes that
    former_frames: tuple[str, ...] = ()  # what released versions wrote for it in flight summaries
    tables: tuple[str, ...] = ()  # those tables of settings that not every class may have
    noise_parameters: tuple[NoiseParameter, ...] = ()
    # `profust calibrate` takes a table for this class if it has all the signals of one of these.
    recognised_by: tuple[tuple[str, ...], ...] = ()

    def signal_specs(self, kinds: Iterable[Kind]) -> dict[str, SignalSpec]:
        """Its own signals and those of `kinds`, by name."""
        specs = [*self.signals, *(spec for kind in kinds for spec in kind.signals)]
        return {name: spec for spec in specs for name in spec.names}


MULTIROTOR = VehicleClass(
    "multirotor",
    screens=(SourceFlagCheck, units.of_motor_commands),
    kinds=(
        phase.IN_FLIGHT,
        tracking.OF_AIRCRAFT,
        fall.KIND,
        rotor.KIND,
        thrust.KIND,
        battery.KIND,
        oscillation.KIND,
        vibration.KIND,
        compass.KIND,
        navigation.KIND,
        link.KIND,
        esc.KIND,
        sensor.OF_AIRCRAFT,
        data.OF_AUTOPILOT,
    ),
    reporters=(AutopilotText,),
    signals=(*MOTION, MOTOR),
    flies=True,
    tables=("rotors", "sensors", "airframe"),
    noise_parameters=(
        NoiseParameter("height_noise", ("z",), least_share=_LEAST_NOISE_SHARE),
        NoiseParameter("climb_noise", ("vz",), least_share=_LEAST_NOISE_SHARE),
        NoiseParameter("attitude_noise", ("roll", "pitch"), least_share=_LEAST_NOISE_SHARE),
        NoiseParameter("rate_noise", ("p", "q", "r"), least_share=_LEAST_NOISE_SHARE),
    ),
    recognised_by=(("roll", "motor1"), ("roll", "pitch", "yaw", "roll_sp")),
)

QUADROTOR = VehicleClass(
    "quadrotor",
    screens=(units.of_lift_commands,),
    kinds=(
        phase.IN_FLIGHT,
        tracking.OF_AIRCRAFT,
        fall.KIND,
        rotor.OF_KNOWN_AIRFRAME,
        thrust.KIND,
        sensor.OF_AIRCRAFT,
        data.KIND,
    ),
    signals=(*MOTION, LIFT),
    flies=True,
    # The paper's eq. 22, seen from above, with x forward, y to the left and z up.
    frame="180ccw -90cw 0ccw 90cw",
    former_frames=("0cw 90ccw 180cw -90ccw",),
    tables=("rotors", "sensors"),
    # The positions move smoothly, so their roughness is the sensor's alone.
    noise_parameters=(NoiseParameter("measurement_variance", ("z",), is_variance=True),),
    recognised_by=(("roll", "lift1"),),
)

ANY_PLANT = VehicleClass(
    "",
    screens=(units.of_any_plant, inputs.of_any_plant),
    kinds=(phase.KIND, tracking.KIND, fault.KIND, model.KIND, sensor.KIND, life.KIND, data.KIND),
)

VEHICLE_CLASSES = {each.name: each for each in (QUADROTOR, MULTIROTOR)}
# Where classes have variants of one kind, this has the last class's.
KINDS = {kind.name: kind for each in (ANY_PLANT, *VEHICLE_CLASSES.values()) for kind in each.kinds}


def vehicle_class_of(plant: object) -> VehicleClass:
    """For the setting `plant`, which may be any object."""
    return VEHICLE_CLASSES.get(plant, ANY_PLANT) if isinstance(plant, str) else ANY_PLANT
