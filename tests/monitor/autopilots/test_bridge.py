import asyncio
import os
import select
import signal
import socket
import tty
from contextlib import suppress

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor import InputError
from monitor.autopilots.mavlink.links import Address
from monitor.autopilots.mavlink.requests import Requests
from monitor.autopilots.mavlink.telemetry import Telemetry
from monitor.autopilots.mavlink.tlog import Tlog
from monitor.service.broker import Broker
from monitor.service.forwarder import Forwarder
from tests.brokers import Mosquitto, Peer, free_port
from tests.monitor.autopilots.logs import Sender, as_json, samples_of, values
from tests.support import PATIENCE, real_flight, wait_until

ONE = Sender()


class Subscriber(Peer):
    def __init__(self, broker, prefix="profust"):
        super().__init__(broker, prefix)
        self._client.subscribe(f"{prefix}/+/samples", 1)
        self.publish("subscribed", b"")  # acknowledged only after the subscription

    def samples(self, vehicle=1):
        payloads = self.heard(f"{vehicle}/samples")
        return [one for each in payloads for one in (each if isinstance(each, list) else [each])]

    def await_time(self, t):
        wait_until(lambda: t in values(self.samples(), "t"), f"the sample of {t} s")


class Answers:
    """What the bridge has sent to a file descriptor."""

    def __init__(self, descriptor):
        self._descriptor, self._parser, self.messages = descriptor, mavlink.MAVLink(None), []

    def await_kind(self, kind):
        def arrived():
            while select.select([self._descriptor], [], [], 0)[0]:
                self.messages += self._parser.parse_buffer(os.read(self._descriptor, 4096)) or []
            return [each for each in self.messages if each.get_type() == kind]

        return wait_until(arrived, kind)


def start_bridge(profust, url, broker, *flags, awaiting=("listening on", "publishing to")):
    bridge = profust.start("bridge", url, "--broker", broker.url, *flags)
    wait_until(lambda: all(each in bridge.log() for each in awaiting), "the bridge to start")
    return bridge


def stop(bridge, number=signal.SIGTERM):
    bridge.send_signal(number)
    assert bridge.wait(PATIENCE) == 0
    assert bridge.output() == "" and "Traceback" not in bridge.log()
    assert bridge.log().endswith("0 dropped\n")


@pytest.fixture
def mosquitto():
    with Mosquitto() as running:
        yield running


def test_a_tlog_played_over_udp_gives_its_own_samples(profust, broker):
    path, port = real_flight("arducopter-five-flights.tlog"), free_port()
    expected = [as_json(each) for each in samples_of(path)]
    for sample in expected:
        del sample["vehicle"]
    frames = [each.get_msgbuf() for each in Tlog(path.read_bytes()).messages()]
    with Subscriber(broker, "site/a") as peer, socket.socket(type=socket.SOCK_DGRAM) as udp:
        bridge = start_bridge(profust, f"udp:127.0.0.1:{port}", broker, "--prefix", "site/a")
        udp.connect(("127.0.0.1", port))
        pacer = Sender(9)
        udp.send(pacer.heartbeat())
        # UDP drops what is not read in time, so a second vehicle tells how far the bridge is.
        for count, start in enumerate(range(0, len(frames), 2000), 1):
            for at in range(start, start + 2000, 40):
                udp.send(b"".join(frames[at : at + 40]))
            udp.send(pacer.attitude(count))
            peer.await_count("9/samples", count)
        wait_until(lambda: len(peer.samples()) >= len(expected), "every sample")
        assert peer.samples() == expected

        answers = Answers(udp.fileno())
        commands = answers.await_kind("COMMAND_LONG")
        stop(bridge, signal.SIGINT)
    assert {each.command for each in commands} == {mavlink.MAV_CMD_SET_MESSAGE_INTERVAL}
    kinds = {each.get_type() for each in answers.messages}
    assert kinds <= {"COMMAND_LONG", "PARAM_REQUEST_READ", "REQUEST_DATA_STREAM"}
    assert {each.target_system for each in answers.messages} == {1, 9}


def test_tcp_and_the_broker_may_both_go_away(profust, mosquitto):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        bridge = start_bridge(profust, f"tcp://127.0.0.1:{server.getsockname()[1]}", mosquitto)
        with Subscriber(mosquitto) as peer, server.accept()[0] as connection:
            connection.sendall(b"noise" + ONE.heartbeat() + ONE.attitude(1000))
            peer.await_time(1)
        with server.accept()[0] as connection:
            mosquitto.stop()
            connection.sendall(ONE.attitude(2000))
            wait_until(lambda: "cannot reach" in bridge.log(), "the loss to be noticed")
            bridge.send_signal(signal.SIGSTOP)  # so that the subscriber is there first
            mosquitto.start()
            with Subscriber(mosquitto) as peer:
                bridge.send_signal(signal.SIGCONT)
                peer.await_time(2)
                stop(bridge)


def test_a_serial_port_carries_samples_and_requests(profust, mosquitto):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    try:
        with Subscriber(mosquitto) as peer:
            bridge = start_bridge(profust, f"serial:{os.ttyname(theirs)}:115200", mosquitto)
            for byte in ONE.heartbeat(autopilot=12) + ONE.attitude(1000, roll=0.25):
                os.write(ours, bytes([byte]))
            peer.await_time(1)
            assert peer.samples()[0]["roll"] == 0.25
            assert Answers(ours).await_kind("PARAM_REQUEST_READ")[0].param_id == "SYS_AUTOSTART"
            stop(bridge)
    finally:
        os.close(ours)
        os.close(theirs)


def test_it_calls_a_udp_server_first(profust, mosquitto):
    with Subscriber(mosquitto) as peer, socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(PATIENCE)
        url = f"udpout:127.0.0.1:{udp.getsockname()[1]}"
        bridge = start_bridge(profust, url, mosquitto, awaiting=["publishing to"])
        request, caller = udp.recvfrom(300)
        assert mavlink.MAVLink(None).decode(bytearray(request)).get_type() == "PARAM_REQUEST_READ"
        udp.sendto(ONE.heartbeat() + ONE.attitude(1000), caller)
        peer.await_time(1)
        stop(bridge)


def test_it_waits_for_a_link_and_a_broker_that_are_absent(profust):
    url = f"serial:{profust.folder}/absent"
    stop(start_bridge(profust, url, Mosquitto(), awaiting=["no link on", "cannot reach"]))


async def test_a_full_queue_drops_its_oldest_samples(mosquitto):
    forwarder = Forwarder(Broker.from_url(mosquitto.url), "profust", capacity=3)
    for t in range(10):
        forwarder.put("1", {"t": t})
    with Subscriber(mosquitto) as peer:
        running = asyncio.create_task(forwarder.run())
        async with asyncio.timeout(PATIENCE):
            while not forwarder.published:
                await asyncio.sleep(0.01)
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running
        peer.await_time(9)
        assert values(peer.samples(), "t") == [7, 8, 9] and forwarder.dropped == 7


class Network:
    def __init__(self, heartbeat):
        self._telemetry = Telemetry(pytest.fail)
        self.hear(heartbeat)
        self.requests = Requests(self._telemetry.vehicles[1], now=0.0)

    def hear(self, frame):
        return self._telemetry.read(mavlink.MAVLink(None).decode(bytearray(frame)))

    def asked(self, now, kind):
        return [each for each in self.requests.due(now) if each.get_type() == kind]


def test_only_slow_streams_are_asked_for_and_then_in_the_old_way():
    network = Network(ONE.heartbeat())
    assert not network.asked(0.5, "COMMAND_LONG")
    for ms in range(0, 1000, 20):
        network.hear(ONE.attitude(ms))
    intervals = {each.param1: each.param2 for each in network.asked(1, "COMMAND_LONG")}
    assert intervals == {62: 1e5, 36: 1e5, 33: 2e5, 74: 2e5, 245: 5e5}
    for ms in range(1000, 3000, 20):
        network.hear(ONE.attitude(ms))
    assert {each.req_stream_id for each in network.asked(3, "REQUEST_DATA_STREAM")} == {2, 3, 6, 11}


def test_px4_is_asked_for_its_geometry_and_wiring_and_then_no_more():
    held = {"SYS_AUTOSTART": 4001, "CA_ROTOR_COUNT": 4}
    for rotor, (forward, right) in enumerate([(1, 1), (-1, -1), (1, -1), (-1, 1)]):
        held |= {f"CA_ROTOR{rotor}_PX": 1.0 * forward, f"CA_ROTOR{rotor}_PY": 1.0 * right}
        held |= {
            f"CA_ROTOR{rotor}_KM": 0.05 * forward * right,
            f"PWM_AUX_FUNC{4 - rotor}": 101 + rotor,
        }
        held |= {f"PWM_AUX_MIN{rotor + 1}": 1100, f"PWM_AUX_MAX{rotor + 1}": 1900}
    network = Network(ONE.heartbeat(autopilot=12))
    for step in range(60):
        for request in network.asked(step / 2, "PARAM_REQUEST_READ"):
            if request.param_id in held:
                network.hear(ONE.parameter(request.param_id, held[request.param_id]))
    assert not network.asked(31, "PARAM_REQUEST_READ")
    network.hear(ONE.attitude(1000))
    sample = network.hear(ONE.outputs(1_010_000, [1300, 1500, 1700, 1900]))
    signals = {"motor1": 1, "motor2": 0.75, "motor3": 0.5, "motor4": 0.25}
    assert sample == {"t": 1.01, "frame": "quad-x", **signals}


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("udpin:127.0.0.1:14550", ("udp", "127.0.0.1", 14550)),
        ("tcp://[::1]:5760", ("tcp", "::1", 5760)),
        ("serial:///dev/ttyS1:921600", ("serial", "/dev/ttyS1", 921600)),
        ("/dev/ttyUSB0,115200", ("serial", "/dev/ttyUSB0", 115200)),
        ("COM3", ("serial", "COM3", 57600)),
    ],
)
def test_addresses(url, address):
    assert Address.from_url(url) == Address(*address)


@pytest.mark.parametrize("url", ["", "udp:14550", "tcp:a..b:1", "udp:localhost:70000", "/dev/x,0"])
def test_what_is_no_address_is_refused(url):
    with pytest.raises(InputError, match="no MAVLink address"):
        Address.from_url(url)
