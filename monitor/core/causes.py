"""Reads the findings back out of a health record, for the pages and the summaries."""

from monitor.core.findings import CAUSE_SEPARATOR
from monitor.core.records import Record


def findings_of(record: Record) -> dict[str, tuple[str, str]]:
    """The status and the text of each kind in a record's cause, root first. None are at rest."""
    if record["status"] in ("ok", "idle") or "cause_kinds" not in record:
        return {}
    kinds, cause = record["cause_kinds"].split(","), record.get("cause", "")
    statuses, owners = _split(record, "cause_statuses"), _split(record, "cause_part_kinds") or kinds
    parts = cause.split(CAUSE_SEPARATOR)
    # A monitor of an earlier release gives neither key, so its root stands for the whole cause.
    if len(statuses) != len(kinds):
        statuses = [record["status"]] * len(kinds)
    if len(owners) != len(parts):
        owners, parts = kinds[:1], [cause]
    texts: dict[str, list[str]] = {}
    for kind, part in zip(owners, parts, strict=True):
        texts.setdefault(kind, []).append(part)
    return {
        kind: (status, CAUSE_SEPARATOR.join(texts.get(kind, [kind])))
        for kind, status in zip(kinds, statuses, strict=True)
    }


def _split(record: Record, key: str) -> list[str]:
    text = record.get(key)
    return text.split(",") if isinstance(text, str) else []
