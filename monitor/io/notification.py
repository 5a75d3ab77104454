"""An incident's event, in words for a person."""

import hashlib
import re
from typing import Any, Self

from msgspec import Struct

_LONGEST_TEXT = 500  # characters
# Some chats act on mentions and links even in plain text: @here, <!channel>, [words](address).
_CHAT_MARKUP = re.compile(r"@(?=\w)|\](?=[(\[:])|<(?=[!@#]|\w+:)")
_ZERO_WIDTH_SPACE = "\u200b"


class Notification(Struct, frozen=True):
    key: str  # the same for each copy of one event
    status: str
    severity: str  # apprise's type of message
    title: str
    body: str

    @classmethod
    def of(cls, event: dict[str, Any]) -> Self:
        """The title has no free text, since apprise does not escape it for every receiver."""
        vehicle, status, change = event["vehicle"], event["status"], event["event"]
        # Not `utc`, which two monitors read from different clocks. Only `t` tells two silences of
        # one incident apart, or two returns of a fault to one name.
        may_recur = event["kind"] in ("data", "fault") and change == "raised"
        about = event["t"] if may_recur else event.get("rotor")
        identity = repr([vehicle, event["id"], change, status, event["text"], about])
        key = hashlib.blake2b(identity.encode(errors="replace"), digest_size=12).hexdigest()
        severity = "failure" if status == "critical" else "warning"
        headline = f"now {status}" if change == "raised" else status
        lasted = ""
        if change == "closed":
            severity, headline = "success", f"closed, was {status}"
            lasted = f", after {event['t'] - event['since']:.1f} s" if "since" in event else ""
        when = f"{_plain(event['utc'])} " if "utc" in event else ""
        body = (
            f"{_plain(event['text'])}\n"
            f"Incident {_plain(event['id'])} ({_plain(event['kind'])}) {change} "
            f"at {when}(t = {event['t']:.1f} s){lasted}."
        )
        return cls(key, status, severity, f"{vehicle}: {headline}", body)


def _plain(text: str) -> str:
    """One line, with nothing that a chat would act on."""
    line = "".join(each if each.isprintable() else " " for each in text[:_LONGEST_TEXT])
    return _CHAT_MARKUP.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", line)
