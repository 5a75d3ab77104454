"""JSON in and out."""

import json
from typing import Any

import msgspec

from monitor.errors import SampleError

encode = msgspec.json.Encoder().encode
decode_object = msgspec.json.Decoder(dict[str, Any]).decode
_decode = msgspec.json.Decoder().decode


def decode_samples(text: bytes | str) -> list[Any]:
    """The items of an array, or a lone value in a list. Whether they are samples is not checked."""
    try:
        value = _decode(text)
    except (ValueError, RecursionError):
        # Python's own writer puts out NaN and Infinity, which only its own reader takes.
        try:
            value = json.loads(text)
        except json.JSONDecodeError as error:
            raise SampleError(f"not JSON: {error.msg} (character {error.pos + 1})") from None
        except RecursionError:
            raise SampleError("not usable JSON: nested too deeply") from None
        except ValueError:
            raise SampleError("not JSON: it is not text, or a number is far too long") from None
    return value if isinstance(value, list) else [value]
