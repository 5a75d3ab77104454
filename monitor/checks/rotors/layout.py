"""Which motors a vehicle has, and where. No one stray key or text can change that in flight."""

import logging

import numpy as np

from monitor.checks.constants import TIMEOUT
from monitor.core.blocks import Timer
from monitor.core.samples import Flag, Label, Sample
from monitor.core.saving import fields
from monitor.errors import brief
from monitor.loading.bundled import bundled_module

log = logging.getLogger("profust")

STANDARD_FRAMES = {4: "quad-x", 6: "hexa-x", 8: "octo-x"}


def has_loss_flag(sample: Sample) -> Flag:
    """While it is set, a rotor is known to be weak, which another layout would forget."""
    return sample.flag("has_rotor_loss")


class Layout:
    """`matrix` is the control effectiveness matrix, transposed: each rotor's lift and its roll,
    pitch and yaw torques for a unit of thrust (rotors, 4). It is for `frame_in_use`, unless that is
    None.
    """

    saved = fields("flight", "change")

    def __init__(self, vehicle: str, sample: Sample, most: int, frame: str | None) -> None:
        """With no fixed `frame`, it is taken from the samples."""
        self.vehicle, self.has_loss = vehicle, has_loss_flag(sample)
        self.given = sample.claim_label("frame") if frame is None else Label("")
        self.frame, self.published = Label("frame"), Label("frame")
        self.frame.text = self.given.text = frame
        self.count = 0
        self.matrix = np.zeros((most, 4))
        self.frame_in_use: str | None = None
        self.flight, self.change = Timer(), Timer()
        self._built_frame: str | None = None
        self._built_count = -1

    def update(self, sample: Sample, heard: int, timeout: float) -> None:
        """`heard` is the highest motor that has given a signal within `timeout` seconds."""
        is_flying = sample.is_working and self.count > 0 and not sample.follows_break
        is_settled = self.flight.update(is_flying, sample.dt) >= TIMEOUT
        frame = self.frame.text if self.given.text is None else self.given.text
        is_same_frame = frame is self.frame.text or frame == self.frame.text
        # In flight a silent motor is a lack of data, and no other layout.
        count = max(heard, self.count) if (is_settled and is_same_frame) or not heard else heard
        differs = count != self.count or not is_same_frame
        has_lasted = self.change.update(differs, sample.dt) >= max(TIMEOUT, 2.0 * timeout)
        if differs and (not is_settled or (has_lasted and not self.has_loss.is_set)):
            self.frame.text, self.count = frame, count
        if self.frame.text is not self._built_frame or self.count != self._built_count:
            self._build()

    def _build(self) -> None:
        given, is_new_frame = self.frame.text, self.frame.text != self._built_frame
        self._built_frame, self._built_count = given, self.count
        frame = STANDARD_FRAMES.get(self.count, "") if given is None else " ".join(given.split())
        layout = bundled_module("frames").rotor_layout(frame)
        self.published.text = frame if given and layout is not None else None
        self.frame_in_use = frame if layout is not None and layout.shape[1] == self.count else None
        if layout is not None and self.frame_in_use:
            np.asarray(self.matrix)[: self.count] = np.column_stack([np.ones(self.count), *layout])
        elif given is not None and layout is None and is_new_frame:
            log.warning(
                "%s: the rotors of the frame %s cannot be told apart; set airframe.frame",
                *(self.vehicle, brief(given)),
            )
