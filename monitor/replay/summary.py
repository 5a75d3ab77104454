"""The summary of each vehicle: the facts of its run, in words."""

import math
from collections.abc import Iterable, Iterator

from monitor.checks.fall import KIND as FALL_KIND
from monitor.checks.kind import Output
from monitor.checks.model.kind import KIND as MODEL_KIND
from monitor.config.load import Config
from monitor.core.records import Record
from monitor.io.durations import duration_text
from monitor.io.utc import with_utc
from monitor.replay.airborne import Stop
from monitor.replay.diagnoses import Diagnoses
from monitor.replay.facts import Facts, Outcome
from monitor.replay.incident_list import Alarm
from monitor.replay.stray_times import StrayTimes

# A rotor whose effectiveness is under the first while its PPR is over the second has a loss that
# is not confirmed. A kind whose PPR stays over the second is left out of the lowest figures.
NOTABLE_LOSS, HEALTHY_PPR = 0.95, 0.98
_MOST_ALARMS = 10  # that one remark lists
_MOST_VARIABLES = 12  # of more, the healthy ones are left out of the lowest figures too
_SAME_TIME = 0.001  # s; a record's time is rounded, and an event's is not


class Summary(Facts):
    """Of one vehicle."""

    @property
    def verdict(self) -> str:
        if not self.flights.count:
            if not self._config.vehicle_class.flies:
                return "Idle throughout: the samples say that it is never at work"
            return "No flight: the vehicle is on the ground throughout"
        leading, crashed_at = self.incidents.leading, self._autopilot.crashed_at
        told = self._stop_of(leading) if leading else None
        caveats = [
            f"{words} at {stop.t:.1f} s{stop.height_text}"
            for words, stop in self._stops.described()
            if (words, stop) != told
        ]
        crash = "" if crashed_at is None else f"the autopilot reports a crash at {crashed_at:.1f} s"
        if leading:
            finding = self._incident_verdict(leading, crash)
        elif crash:
            finding = f"No incident, but {crash}"
        elif self.worst == "idle":
            finding = "Too short to grade"
        elif self.worst == "ok":
            caveats += self._ungraded()
            is_qualified = caveats or self.caveats or self.unwatched or self.watched_in_part
            finding = "Healthy where graded" if is_qualified else "Healthy throughout"
        else:  # a lack of setpoints, or a brief lack of data, opens no incident
            first = self._first_events[self.worst]
            finding = f"{first.status.capitalize()} at {first.start:.1f} s: {first.cause}"
            finding += self._otherwise()
        caveats += self.caveats
        return f"{finding} ({'; '.join(caveats)})" if caveats else finding

    def _incident_verdict(self, leading: Alarm, crash: str) -> str:
        stop, root, fall = self._stop_of(leading), self.root or leading, self._fall()
        words = f"{stop[0]}{stop[1].height_text}" if stop else self._headline(leading).text
        finding = f"{leading.status.capitalize()} at {leading.t:.1f} s: {words}"
        finding += f" (from {leading.since:.1f} s)" if leading.since < leading.t else ""
        if root is not self._headline(leading):
            is_later = root.kind in self._diagnosing and root.t > leading.t
            link = "explained by" if is_later else "after"
            finding += f", {link} {root.text} ({root.status} at {root.t:.1f} s)"
        if fall and fall not in (leading, root):
            finding += f"; {fall.text} at {fall.t:.1f} s"
        finding += f"; {crash}" if crash else self._otherwise() if leading.status == "stale" else ""
        return f"{finding}; inspect {self.inspect(root)}" if self.inspect(root) else finding

    def _headline(self, leading: Alarm) -> Alarm:
        """The signals most at odds with the model are often not those whose sensors have failed."""
        root = self.root or leading
        is_named = root.kind in self._diagnosing and root.status == leading.status
        return root if is_named and leading.kind == MODEL_KIND.name else leading

    def _otherwise(self) -> str:
        """Follows the words for missing data, if nothing else was found."""
        if self.statuses["warning"] or self.statuses["critical"] or not self.statuses["ok"]:
            return ""
        stale = f"stale for {self._stale_for:.1f} s in all, and " if self.statuses["stale"] else ""
        return f"; {stale}otherwise healthy where graded"

    def _fall(self) -> Alarm | None:
        falls = (each for each in self.incidents.alarms if each.kind == FALL_KIND.name)
        return next((each for each in falls if each.status == "critical"), None)

    def _stop_of(self, alarm: Alarm) -> tuple[str, Stop] | None:
        """The stop in the air that a silence is."""
        stops = self._stops.described() if alarm.is_silence else []
        return next((each for each in stops if abs(each[1].t - alarm.t) < _SAME_TIME), None)

    def _other_alarms(self) -> list[Alarm]:
        """Those that the verdict leaves out: of each wording, the first with its worst status."""
        leading = self.incidents.leading
        told = {each.text for each in (leading and self._headline(leading), self._fall()) if each}
        worst: dict[str, Alarm] = {}
        for alarm in self.incidents.alarms:
            is_new = alarm.text not in worst or alarm.severity > worst[alarm.text].severity
            if is_new and alarm.text not in told and not self._stop_of(alarm):
                worst.pop(alarm.text, None)  # so that they stay in order of time
                worst[alarm.text] = alarm
        return [alarm for alarm in worst.values() if alarm is not self.root]

    @property
    def remarks(self) -> list[tuple[str, str]]:
        """What the verdict leaves out, as headings with their sentences."""
        others = self._other_alarms()
        critical = _timed([each for each in others if each.status == "critical"])
        milder = _timed([each for each in others if each.status != "critical"])
        reported = [f"{text} at {t:.1f} s" for text, t in self._autopilot.first_times.items()]
        unwatched = [f"{name} ({why})" for name, why in self.unwatched.items()]
        is_healthy = not self.incidents.alarms and self._autopilot.crashed_at is None
        # The verdict of a healthy run names them itself.
        if self.worst != "idle" and not (self.worst == "ok" and is_healthy):
            unwatched += [
                f"{name} (no setpoint or no readings)" for name in self._ungraded_variables()
            ]
        in_part = [
            f"{name} ({share:.0%} of the time)" for name, share in self.watched_in_part.items()
        ]
        names = [f"{text} ({t:.1f} s)" for text, t in self.incidents.other_names.items()]
        lists = (
            ("Fault", [text for each in self._diagnoses for text in self._faults(each)]),
            ("Named for a time", names[:_MOST_ALARMS]),
            *((each.latest, self._latest_value(each)) for each in self._told_latest),
            *(("Also critical", critical), ("Also found", milder)),
            ("The autopilot reports", reported),
            *(("Not watched", unwatched), ("Watched in part", in_part)),
        )
        return [(heading, f"{'; '.join(items)}.") for heading, items in lists if items]

    def _faults(self, diagnoses: Diagnoses) -> Iterator[str]:
        keys, healthy = diagnoses.diagnosis, {f.target: f.healthy for f in self._config.faults}
        for episode in diagnoses.episodes:
            record = episode.record
            first, *alike = record[keys.named].split(",")
            size = _with_error(record[keys.size], 2 * record.get(f"std_{keys.size}", 0.0))
            text = f"{first}, of size {size} at {record['t']:.1f} s"
            text += f" where {healthy[first]:g} is healthy"
            text += f", or else {' or '.join(alike)}, which cannot be told from it" if alike else ""
            until = f" to {episode.last['t']:.1f} s" if episode.has_ended else " s on"
            yield f"{text} (from {episode.start:.1f}{until})"
        if more := diagnoses.count - len(diagnoses.episodes):
            yield f"and {more} more"

    def _latest_value(self, output: Output) -> list[str]:
        if not (record := self._latest.get(output.key)):
            return []
        value, low, high = (
            _quantity(record[key], output.unit) if key in record else ""
            for key in (output.key, *(output.interval or ("", "")))
        )
        interval = f"from {low} to {high}" if high else f"at least {low}"
        text = f"{value} at {record['t']:.1f} s"
        text += f" (90 % interval: {interval})" if low and low != high else ""
        text += f", limited by {record[output.set_by]}" if output.set_by in record else ""
        return [text if record["t"] == self._last_t else f"{text}, and no forecast after that"]

    def _ungraded(self) -> Iterator[str]:
        names = self._ungraded_variables()
        if self._config.rotors and self._config.rotor_names[0] not in self.lowest:
            names.append("rotors")
        if names:
            yield f"not graded: {', '.join(names)}"
        if self._breaks > (self._stops.first_break is not None):  # that one has been said
            yield f"{self._breaks} {'break' if self._breaks == 1 else 'breaks'} in the data"

    @property
    def span(self) -> str:
        return f"{self.statuses.total()} records, {self._first_t:.1f} to {self._last_t:.1f} s"

    @property
    def date(self) -> str:
        """Of its first record, or empty if the file has no calendar's time."""
        utc = with_utc({"t": self._first_t}, self._epoch).get("utc")
        return f"{utc[:10]} {utc[11:19]} UTC" if utc else ""

    @property
    def lowest_figures(self) -> list[tuple[str, float, float, str]]:
        """Each figure's label, its lowest value, when that was, and its uncertainty."""
        only_if_low = self._config.ppr_keys - {"ppr"}
        if len(self._config.variables) > _MOST_VARIABLES:
            only_if_low |= {f"ppr_{name}" for name in self._config.variables}
        return [
            (label, record[key], record["t"], self._uncertainty(key, record))
            for key, label in self._labels.items()
            if (record := self.lowest.get(key))
            and not (key in only_if_low and record[key] > HEALTHY_PPR)
        ]

    def _uncertainty(self, key: str, record: Record) -> str:
        is_loss = key in self._config.rotor_names and record[key] < NOTABLE_LOSS
        if not (is_loss and f"std_{key}" in record):
            return ""
        text = f"± {2 * record[f'std_{key}']:.2f}"
        return f"{text}, unproved" if record.get(f"ppr_{key}", 1.0) > HEALTHY_PPR else text


def _with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not 1e-12 < error < 1e12:
        return f"{value:.4g}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _quantity(value: float, unit: str) -> str:
    return duration_text(value) if unit == "s" else f"{value:.4g} {unit}".rstrip()


def _timed(alarms: list[Alarm]) -> list[str]:
    listed = [f"{each.text} ({each.t:.1f} s)" for each in alarms[:_MOST_ALARMS]]
    more = len(alarms) - len(listed)
    return [*listed, f"and {more} more"] if more else listed


class Summaries:
    """The summary of each vehicle in a run of records."""

    def __init__(self, config: Config, most_listed: int = 0) -> None:
        self.config, self._most_listed = config, most_listed
        self.by_vehicle: dict[str, Summary] = {}
        self._strays = StrayTimes(config.settings.stream.max_gap)

    def add(self, records: Iterable[Record]) -> None:
        self._take(self._strays.mended(records))

    def _take(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self.by_vehicle:
                self.by_vehicle[record["vehicle"]] = Summary(self.config, self._most_listed)
            self.by_vehicle[record["vehicle"]].take(record, record["t"])

    def finish(self, outcome: Outcome) -> None:
        """No more records will come."""
        self._take(self._strays.rest())
        for vehicle, summary in self.by_vehicle.items():
            summary.finish(vehicle, outcome)
