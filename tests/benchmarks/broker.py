"""`profust run` through Mosquitto: its rate, its delay, and how it takes overload and outages."""

import json
import signal
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.tables import heading, row
from tests.benchmarks.wire import (
    Wire,
    bare_client,
    column_message,
    cpu_seconds,
    message,
    publication,
    service,
)
from tests.brokers import Mosquitto, Nats

VEHICLES = 100
ROUNDS = 9
NEVER_STALE = "service.silent_after = 600"
UNLIMITED = "max_queued_messages 0"


def burst(prefix, number, steps, batch, form):
    """`steps` samples of every vehicle. The last makes a record due, and v0's is sent last."""
    first = 1 + number * steps
    payloads = [form(step, batch) for step in range(first, first + steps, batch)]
    topics = [f"{prefix}/v{vehicle}/samples" for vehicle in reversed(range(VEHICLES))]
    return b"".join(publication(topic, payload) for payload in payloads for topic in topics), (
        first + steps - 1
    ) / 100


def rates(broker, folder, batch, steps, form=message):
    """Samples a second of the bare loop and of the service: by wall time, and by processor time."""
    sender, timings = Wire(broker.port), {"bare": [], "profust": []}
    with (
        bare_client(broker, VEHICLES * steps // batch) as bare,
        service(broker, folder, NEVER_STALE) as ours,
    ):
        listener = Wire(broker.port, "+/v0/health", "profust/_monitors/m/counts")
        sender.send(
            b"".join(
                publication(f"profust/v{each}/samples", message(0, 1)) for each in range(VEHICLES)
            )
        )
        for number in range(ROUNDS + 1):
            for prefix, process in (("bare", bare), ("profust", ours)):
                data, last = burst(prefix, number, steps, batch, form)
                began, used = time.perf_counter(), cpu_seconds(process)
                sender.send(data)
                # The bare loop answers once, and the service with each record.
                _, answer = listener.receive(f"{prefix}/v0/health")
                while process is ours and b'"t":%r,' % last not in answer:
                    _, answer = listener.receive(f"{prefix}/v0/health")
                timings[prefix].append((time.perf_counter() - began, cpu_seconds(process) - used))
                time.sleep(0.2)
        assert (
            json.loads(Wire(broker.port, "profust/_monitors/m/counts").receive()[1])["dropped"] == 0
        )
    return [VEHICLES * steps / np.median(each[1:], axis=0) for each in timings.values()]


def round_trips(broker, folder):
    config = f"evaluation.period = 0.01\n{NEVER_STALE}"
    with bare_client(broker, 1), service(broker, folder, config):
        link, times = Wire(broker.port, "+/v0/health"), {"bare": [], "profust": []}
        for step in range(5000):
            for prefix, taken in times.items():
                data = publication(f"{prefix}/v0/samples", message(step, 1), qos=1)
                time.sleep(0.001)
                began = time.perf_counter()
                link.send(data)
                link.receive()
                taken.append(1e3 * (time.perf_counter() - began))
    return [np.percentile(taken[200:], [50, 99]) for taken in times.values()]


def overload(broker, folder, capacity, seconds=20):
    """Three times the capacity, in batches of 50."""
    vehicles, sent_at, lags, records = 300, {}, [], np.zeros(300)
    interval = vehicles * 50 / (3 * capacity)
    with service(broker, folder, NEVER_STALE) as ours:
        sender = Wire(broker.port)
        listener = Wire(broker.port, "profust/+/health", "profust/_monitors/m/counts")

        def flood():
            began = time.monotonic()
            for number in range(round(seconds / interval)):
                payload = message(50 * number, 50)
                data = b"".join(
                    publication(f"profust/v{each}/samples", payload) for each in range(vehicles)
                )
                time.sleep(max(began + number * interval - time.monotonic(), 0))
                sent_at[number] = time.monotonic()
                sender.send(data)

        flooding, memory, counts = threading.Thread(target=flood), [], {}
        flooding.start()
        while flooding.is_alive() or counts.get("received") != len(sent_at) * vehicles * 50:
            topic, payload = listener.receive()
            if topic.endswith("counts"):
                counts = json.loads(payload)
                memory.append(ours.memory_info().rss / 1e6)
            else:
                t = float(payload.partition(b'"t":')[2].partition(b",")[0])
                lags.append(time.monotonic() - sent_at[round(100 * t) // 50])
                records[int(topic.split("/")[1][1:])] += 1
    assert counts["received"] == counts["processed"] + counts["dropped"]
    offered = counts["received"] / (max(sent_at.values()) - sent_at[0] + interval)
    print(
        f"\nOffered {offered:,.0f} samples a second for {seconds} s, it dropped "
        f"{100 * counts['dropped'] / counts['received']:.0f} % and counted every one. Records were "
        f"{np.percentile(lags, 99):.1f} s old at the 99th percentile, each of {vehicles} vehicles "
        f"had {records.min():.0f} to {records.max():.0f} of them, and memory was {memory[4]:.0f} "
        f"MB after 5 s and {memory[-1]:.0f} MB at the end."
    )


def seconds_to_health(broker, first_step):
    began, link = time.monotonic(), Wire(broker.port, "profust/v0/health")
    receiver = threading.Thread(target=link.receive)
    receiver.start()
    while receiver.is_alive():
        link.send(publication("profust/v0/samples", message(first_step := first_step + 20, 20)))
        receiver.join(0.05)
    return time.monotonic() - began


def outages(kind, folder):
    with kind() as broker, service(broker, folder):
        killed, frozen = [], []
        for number, outage in enumerate((1, 7, 13)):
            broker.kill()
            time.sleep(outage)
            broker.start()
            killed.append(seconds_to_health(broker, 100_000 * number))
            broker.process.send_signal(signal.SIGSTOP)
            time.sleep(outage + 5)
            broker.process.send_signal(signal.SIGCONT)
            frozen.append(seconds_to_health(broker, 100_000 * number + 50_000))
    return max(killed), max(frozen)


def print_rates(name, bare, ours):
    share = 100 * ours[0] / bare[0]
    row(name, f"{bare[0]:,.0f} a second", f"{ours[0]:,.0f} a second, {share:.0f} %")


def main(folder):
    with Mosquitto(UNLIMITED) as broker:
        heading("Samples a message", "Bare aiomqtt loop", "profust")
        print_rates("1", *rates(broker, folder, batch=1, steps=200))
        bare, ours = rates(broker, folder, batch=50, steps=200)
        print_rates("50, as rows", bare, ours)
        print_rates(
            "50, as columns", *rates(broker, folder, batch=50, steps=200, form=column_message)
        )
        heading("Round trip", "Bare echo", "profust", "Ratio")
        for name, echo, record in zip(("median", "p99"), *round_trips(broker, folder), strict=True):
            row(
                name,
                f"{echo:.2f} ms",
                f"{record:.2f} ms",
                f"{record / echo:.2f}",
            )
        overload(broker, folder, capacity=ours[0])
    heading("Health resumes, at worst", "Killed and restarted", "Frozen and woken")
    for kind in (Mosquitto, Nats):
        row(kind.__name__, *(f"{seconds:.1f} s" for seconds in outages(kind, folder)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
