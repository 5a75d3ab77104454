"""Reads messages of samples, within limits that are set well above real use."""

import itertools
import re
import struct
from collections.abc import Sequence
from typing import Annotated, Any

import msgspec

from monitor.core.numerics import ABSENT
from monitor.core.samples import LATEST_TIME
from monitor.errors import SampleError
from monitor.jsontext import decode_samples

MOST_BYTES, MOST_SAMPLES, MOST_NESTING = 1 << 20, 10_000, 16

_TEXTS = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEEPER = {byte: 1 if byte in b"[{" else -1 for byte in b"[]{}"}


def read_message(payload: bytes) -> list[Any]:
    """Raises `SampleError`."""
    if len(payload) > MOST_BYTES:
        raise SampleError(f"the message is over {MOST_BYTES >> 20} MiB")
    samples = decode_samples(payload)
    if len(samples) > MOST_SAMPLES:
        raise SampleError(f"the message has over {MOST_SAMPLES} samples")
    # Flat samples have no more opening brackets than this, and need no closer look.
    if payload.count(b"{") + payload.count(b"[") >= len(samples) + MOST_NESTING:
        brackets = _TEXTS.sub(b"", payload).translate(None, _NOT_BRACKETS)
        if any(
            depth > MOST_NESTING
            for depth in itertools.accumulate(map(_DEEPER.__getitem__, brackets))
        ):
            raise SampleError(f"the message is nested over {MOST_NESTING} deep")
    return samples


class PlainReader:
    """Packs the usual message straight into rows, in half the time that dicts would take."""

    def __init__(self, keys: Sequence[str]) -> None:
        time = Annotated[float, msgspec.Meta(gt=-LATEST_TIME, lt=LATEST_TIME)]
        signals = {f"signal{place}": key for place, key in enumerate(keys[2:])}
        fields: list[Any] = [("t", time), ("airborne", bool | float, ABSENT)]
        fields += [(name, float, ABSENT) for name in signals]
        fields += [("frame", str | None, None), ("vehicle", str, "")]
        sample: Any = msgspec.defstruct(
            "Sample", fields, rename=signals, forbid_unknown_fields=True, gc=False
        )
        self._decode = msgspec.json.Decoder(sample | list[sample]).decode
        self._pack = struct.Struct(f"{len(keys)}d").pack

    def rows(self, payloads: Sequence[bytes], frame: str | None) -> list[bytes] | None:
        """None unless every sample is flat, sound, of known keys alone, and of no new frame."""
        rows = []
        for payload in payloads:
            try:
                samples = self._decode(payload) if len(payload) <= MOST_BYTES else []
            except (ValueError, msgspec.DecodeError):
                return None
            samples = samples if isinstance(samples, list) else [samples]
            if not 0 < len(samples) <= MOST_SAMPLES:
                return None
            for values in map(msgspec.structs.astuple, samples):
                if values[-2] is not None and values[-2] != frame:
                    return None
                rows.append(self._pack(*values[:-2]))
        return rows


def plain_reader(keys: Sequence[str]) -> PlainReader | None:
    """None if a signal's name is one that msgspec cannot take for a field."""
    try:
        return PlainReader(keys)
    except ValueError:
        return None
