"""Keeps users' text from acting on the terminal that shows it."""

import re

# The C0 and C1 controls and DEL, but for the tab and the line feed.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROLS.sub("?", text)
