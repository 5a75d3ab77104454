"""Units that a file's columns may be in, each with its scale and offset to SI."""

import functools
import math
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    quantity: str
    scale: float
    offset: float = 0.0


_DEGREE = math.pi / 180

# For each quantity, each scale with its spellings.
_SCALES = {
    "time": {
        1.0: "s sec second",
        1e-3: "ms msec millis millisecond",
        1e-6: "us µs usec micros microsecond",
        1e-9: "ns nsec nanosecond",
        60.0: "min minute",
        3600.0: "h hr hour",
        86400.0: "d day",
    },
    "length": {
        1.0: "m meter metre",
        1e-3: "mm millimeter millimetre",
        1e-2: "cm centimeter centimetre",
        1e3: "km kilometer kilometre",
        0.3048: "ft feet foot",
        0.0254: "in inch inches",
    },
    "speed": {
        1.0: "m/s mps",
        1e-3: "mm/s",
        1e-2: "cm/s",
        0.3048: "ft/s",
        0.3048 / 60: "ft/min fpm",
        1 / 3.6: "km/h kph kmh",
        0.44704: "mph",
        1852 / 3600: "kn kt knot",
    },
    "acceleration": {1.0: "m/s2 m/s² m/s^2 m/s/s"},
    "angle": {
        1.0: "rad radian",
        1e-3: "mrad",
        _DEGREE: "deg ° degree degrees",
        _DEGREE / 100: "cdeg centidegree",
    },
    "rate of turn": {
        1.0: "rad/s",
        1e-3: "mrad/s",
        _DEGREE: "deg/s °/s dps",
        _DEGREE / 100: "cdeg/s",
        math.tau / 60: "rpm r/min",
    },
    "force": {1.0: "N newton", 1e3: "kN", 9.80665: "kgf", 4.4482216152605: "lbf"},
    "torque": {1.0: "Nm N·m N.m"},
    "mass": {1.0: "kg", 0.45359237: "lb"},
    "pressure": {
        1.0: "Pa",
        1e2: "hPa mbar",
        1e3: "kPa",
        1e5: "bar",
        1e6: "MPa",
        6894.757293168: "psi",
    },
    "flow": {
        1.0: "m3/s",
        1e-3: "l/s",
        1e-3 / 60: "l/min lpm",
        1e-3 / 3600: "l/h",
        1 / 3600: "m3/h",
    },
    "voltage": {1.0: "V volt", 1e-3: "mV", 1e3: "kV"},
    "current": {1.0: "A amp ampere", 1e-3: "mA"},
    "power": {1.0: "W watt", 1e-3: "mW", 1e3: "kW", 1e6: "MW"},
    "energy": {1.0: "J", 3600.0: "Wh", 3.6e6: "kWh"},
    "frequency": {1.0: "Hz", 1e3: "kHz"},
    "illuminance": {1.0: "lx lux"},
    "level": {1.0: "dB dBm"},
    "share": {1e-2: "% percent pct %RH", 1e-6: "ppm"},
    # Temperatures come out in degrees Celsius, as bands are written for them; kelvin stay kelvin.
    "temperature": {1.0: "degC °C C celsius"},
    "absolute temperature": {1.0: "K kelvin"},
}
UNITS = {
    name: Unit(quantity, scale)
    for quantity, scales in _SCALES.items()
    for scale, names in scales.items()
    for name in names.split()
}
UNITS |= dict.fromkeys(("degF", "°F", "F", "fahrenheit"), Unit("temperature", 5 / 9, -160 / 9))
UNITS["pwm"] = Unit("share", 1e-3, -1.0)  # a pulse of 1000 to 2000 µs


@functools.lru_cache(maxsize=256)
def find_unit(text: str) -> Unit | None:
    """However it is spelt. Letter case counts only where it tells two units apart."""
    if text in UNITS:
        return UNITS[text]
    plain = _plain(text)
    found = {unit for name, unit in UNITS.items() if _plain(name) == plain}
    if not found and (rate := re.fullmatch("(.+)/(.+)", plain)):
        top, bottom = find_unit(rate[1]), find_unit(rate[2])
        quantity = top and {"length": "speed", "angle": "rate of turn"}.get(top.quantity)
        if top and quantity and bottom and bottom.quantity == "time":
            return Unit(quantity, top.scale / bottom.scale)
    if not found and len(plain) > 2 and plain.endswith("s") and not plain.endswith("ss"):
        return find_unit(plain[:-1]) if len(plain) > 3 or plain in ("kts", "hrs", "lbs") else None
    return found.pop() if len(found) == 1 else None


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).lower()
    text = re.sub(r"[\s_]per[\s_]", "/", text)
    return re.sub(r"^degrees?(?=[cf])", "deg", re.sub(r"[\s_()\[\]]|\.$", "", text))
