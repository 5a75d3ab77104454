"""The declaration of the kind `fault`."""

from monitor.checks.faults.check import NAME, FaultCheck
from monitor.checks.faults.settings import FaultSettings
from monitor.checks.kind import Diagnosis, Kind, Output

KIND = Kind(
    NAME,
    check=FaultCheck,
    settings=FaultSettings,
    table="faults",
    position=2,
    unwatched="too few readings, or none of the declared faults explains them",
    outputs=(
        Output(
            "fault_size",
            "",
            "The bias, the effectiveness or the parameter's value, of the fault that is named.",
            tile="size {}",
            decimals=None,
        ),
        Output("std_fault_size", "", "The standard deviation of that size.", decimals=None),
        Output(
            "fault_time_to_limit",
            "s",
            "The time until the PPR of that size is forecast to be critical.",
            is_time_to_limit=True,
        ),
    ),
    diagnosis=Diagnosis(NAME, "fault_size", "fault_candidates"),
    inspect="the sensor, the actuator or the part that is named",
)
