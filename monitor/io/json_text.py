"""JSON in and out."""

import json
import re
from typing import Any

import msgspec

from monitor.errors import SampleError

encode = msgspec.json.Encoder().encode
# Matches a string, which is kept; a literal as C or Python prints it; or a trailing comma.
_NON_STANDARD = re.compile(
    r'"(?:[^"\\]|\\.)*+"?|(-?\b(?:nan|inf|infinity|none|true|false)\b)|,(?=\s*[]}])', re.IGNORECASE
)
_MAX_FLATTEN_DEPTH = 8

decode_object = msgspec.json.Decoder(dict[str, Any]).decode
_decode = msgspec.json.Decoder().decode


def decode_json(text: bytes | str) -> Any:
    """Raises `SampleError`."""
    try:
        return _decode(text)
    except (ValueError, RecursionError):
        # Python's own writer puts out NaN and Infinity, which only its own reader takes.
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            raise SampleError(f"not JSON: {error.msg} (character {error.pos + 1})") from None
        except RecursionError:
            raise SampleError("not usable JSON: nested too deeply") from None
        except ValueError:
            raise SampleError("not JSON: it is not text, or a number is far too long") from None


def decode_line(line: str) -> list[Any]:
    """The items of an array, or a lone value in a list. Raises `SampleError`.

    A line of a file may have a bare `nan` or a trailing comma, which JSON does not allow.
    """
    try:
        value = decode_json(line)
    except SampleError as error:
        try:
            value = decode_json(_NON_STANDARD.sub(_as_json, line.rstrip().removesuffix(",")))
        except SampleError:
            raise error from None
    return value if isinstance(value, list) else [value]


def _as_json(match: re.Match[str]) -> str:
    if not match[1]:
        return match[0].removeprefix(",")
    if "inf" in (word := match[1].lower()):
        return "-Infinity" if word.startswith("-") else "Infinity"
    return word if word in ("true", "false") else "null"


def flatten(given: dict[str, Any], levels: int = _MAX_FLATTEN_DEPTH) -> dict[str, Any]:
    """Add each nested value under its path, such as `outer.inner` or `list.0`."""
    if not levels or {dict, list}.isdisjoint(map(type, given.values())):
        return given
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, dict | list):
            items = value if isinstance(value, dict) else {str(n): v for n, v in enumerate(value)}
            flat |= {f"{key}.{name}": each for name, each in flatten(items, levels - 1).items()}
        flat[key] = value
    return flat
