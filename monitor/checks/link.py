"""The kind `link`: a lost radio, and any failsafe that the autopilot declares."""

from monitor.checks.context import Context
from monitor.checks.kind import Kind, Switch
from monitor.checks.signals import SignalSpec
from monitor.checks.threshold import WARNING_SEVERITY, Condition, ThresholdCheck
from monitor.core.findings import Rank
from monitor.core.samples import Sample
from monitor.core.saving import fields

# It is lower than a lost radio's, which is then named as the cause of the failsafe.
_FAILSAFE_SEVERITY = WARNING_SEVERITY - 0.1


class LinkSettings(Switch, frozen=True):
    pass


class LinkCheck(ThresholdCheck):
    saved = ThresholdCheck.saved | fields("had_radio")

    def __init__(self, context: Context) -> None:
        signals = self.radio_lost, self.failsafe = context.sample.claim(("radio_lost", "failsafe"))
        self.no_radio = Condition("radio lost", most=WARNING_SEVERITY)
        self.in_failsafe = Condition(
            "the autopilot is in failsafe", most=_FAILSAFE_SEVERITY, rank=Rank.SYMPTOM
        )
        super().__init__(KIND.name, context, [self.no_radio, self.in_failsafe], reads=signals)
        self.reset()

    def reset(self) -> None:
        self.had_radio = False

    def read(self, sample: Sample) -> None:
        if self.radio_lost.is_given:  # one that takes off with no radio is meant to fly without
            is_lost = self.radio_lost.value != 0.0
            self.had_radio = not is_lost or (self.had_radio and sample.is_working)
            self.no_radio.update_flag(sample.t, is_lost and self.had_radio)
        if self.failsafe.is_given:
            self.in_failsafe.update_flag(sample.t, self.failsafe.value != 0.0)


KIND = Kind(
    "link",
    check=LinkCheck,
    settings=LinkSettings,
    signals=(
        SignalSpec("radio_lost", "", "1 while the pilot's radio is not heard", must_continue=True),
        SignalSpec("failsafe", "", "1 while the autopilot is in any failsafe", must_continue=True),
    ),
    position=9,
    unwatched="no radio or failsafe flags",
    inspect="what set off the failsafe, and the radio and its antennas",
    parts=("radio",),
    grounds=False,
    is_reserved=True,
)
