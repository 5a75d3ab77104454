"""Reads messages of samples, within limits that are set well above real use."""

import itertools
import re
from typing import Any

from monitor.errors import SampleError
from monitor.io.json_text import decode_samples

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
