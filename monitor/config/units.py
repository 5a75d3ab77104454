"""Units that a file's columns may be in, each with its scale and offset to SI."""

import math

_DEGREE = math.pi / 180

_SCALES = {
    1.0: "s sec seconds m m/s m/s2 m/s² m/s^2 rad rad/s N Nm V A W Pa K Hz kg",
    1e-3: "ms mm mm/s mrad mrad/s mV mA",
    1e-6: "us µs μs",
    1e-9: "ns",
    1e-2: "cm cm/s",
    1e2: "hPa mbar",
    1e3: "km kPa kN",
    1e5: "bar",
    60.0: "min",
    3600.0: "h",
    86400.0: "d",
    0.3048: "ft ft/s",
    1 / 3.6: "km/h",
    0.44704: "mph",
    1852 / 3600: "kn",
    6894.757293168: "psi",
    9.80665: "kgf",
    4.4482216152605: "lbf",
    _DEGREE: "deg ° degrees deg/s °/s",
    _DEGREE / 100: "cdeg cdeg/s",
    math.tau / 60: "rpm",
}

# Temperatures come out in degrees Celsius, as bands are written for them; kelvin stay kelvin.
UNITS = {name: (scale, 0.0) for scale, names in _SCALES.items() for name in names.split()}
UNITS |= dict.fromkeys(("degC", "°C"), (1.0, 0.0))
UNITS |= dict.fromkeys(("degF", "°F"), (5 / 9, -160 / 9))
