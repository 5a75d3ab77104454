"""How late a status comes over a link of 2 kB a second from the monitor to its broker."""

import tempfile
import time
from pathlib import Path

from tests.benchmarks.tables import heading, row
from tests.brokers import Mosquitto, Peer
from tests.links import Relay
from tests.support import Processes, flight

CASES = [(1, False), (1, True), (5, False), (5, True)]


def fly(folder, vehicles, compact):
    (folder / "radio.toml").write_text(f"service.compact = {str(compact).lower()}")
    names, processes, sent_at = [f"v{each}" for each in range(vehicles)], Processes(folder), {}
    with Mosquitto() as broker, Relay(broker, rate=2000) as radio, Peer(broker) as peer:
        try:
            processes.start("run", "--broker", radio.url, "--id", "m", "--config", "radio.toml")
            peer.await_count("_monitors/m/heartbeat", 1)
            began = time.monotonic()
            for step, sample in enumerate(flight("fixed-fault")[200:360]):
                time.sleep(max(began + step / 10 - time.monotonic(), 0))
                sent_at[sample["t"]] = time.monotonic()
                for name in names:
                    peer.publish(f"{name}/samples", sample)
            for name in names:
                peer.await_message(f"{name}/status", status="stale")
        finally:
            processes.end_all()
    delays = [
        message.timestamp - sent_at[status["t"]]
        for topic in (f"{name}/status" for name in names)
        for message, status in zip(peer.messages(topic), peer.heard(topic), strict=True)
        if status["status"] != "stale"
    ]
    records = [each for name in names for each in peer.messages(f"{name}/health")]
    size = sum(len(each.payload) for each in records) / len(records)
    return f"{size:.0f} B", f"{len(records) / (80 * vehicles):.0%}", f"{max(delays):.1f} s"


if __name__ == "__main__":
    heading("Vehicles", "Records", "Mean size", "Delivered", "Latest status")
    for vehicles, compact in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            row(
                str(vehicles),
                "compact" if compact else "full",
                *fly(Path(scratch), vehicles, compact),
            )
