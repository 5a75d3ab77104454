"""Vehicle ids, which end up in topics, logs, terminals and spreadsheets."""

import re

from monitor.errors import InputError, brief

DEFAULT_VEHICLE = "default"

# An id begins with a letter or a digit, so it can be neither `_monitors` nor a spreadsheet formula.
_VALID = re.compile(r"[^\W_][\w.:-]{0,63}")


def check_id(name: object, kind: str = "vehicle") -> str:
    if not isinstance(name, str) or not _VALID.fullmatch(name):
        raise InputError(
            f"{brief(name)} is not a valid {kind} id: use up to 64 letters, digits and _.:- "
            "and begin with a letter or a digit"
        )
    return name
