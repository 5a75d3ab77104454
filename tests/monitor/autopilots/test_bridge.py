import asyncio
import hashlib
import os
import select
import signal
import socket
import threading
import time
import tty
from contextlib import contextmanager, suppress

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor import InputError
from monitor.autopilots.mavlink.links import Address
from monitor.autopilots.mavlink.tlog import Tlog
from monitor.service.broker import Broker
from monitor.service.forwarder import _BACKLOG_AGE, Forwarder
from tests.brokers import Mosquitto, Peer, free_port
from tests.monitor.autopilots.autopilot import GET, SET, Autopilot
from tests.monitor.autopilots.logs import Sender, as_json, assert_told, samples_of, values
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
        heard = [each | {"parameters_unknown": 0} for each in peer.samples()]
        assert heard == [each | {"parameters_unknown": 0} for each in expected]

        answers = Answers(udp.fileno())
        commands = answers.await_kind("COMMAND_LONG")
        stop(bridge, signal.SIGINT)
    assert {each.command for each in commands} <= {GET, SET}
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


@pytest.mark.parametrize(("flags", "form"), [((), dict), (("--rows-only",), list)])
def test_a_backlog_goes_as_columns_unless_rows_are_asked_for(profust, mosquitto, flags, form):
    mosquitto.stop()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        bridge = start_bridge(profust, url, mosquitto, *flags, awaiting=["cannot reach"])
        with server.accept()[0] as connection:
            frames = [ONE.attitude(100 * step) for step in range(1, 101)]
            connection.sendall(b"".join([ONE.heartbeat(), *frames, Sender(2).heartbeat()]))
            wait_until(lambda: "found vehicle 2" in bridge.log(), "every frame to be read")
            bridge.send_signal(signal.SIGSTOP)  # so that the subscriber is there first
            time.sleep(_BACKLOG_AGE)
            mosquitto.start()
            with Subscriber(mosquitto) as peer:
                bridge.send_signal(signal.SIGCONT)
                [message] = peer.await_count("1/samples", 1)
                stop(bridge)
    assert type(message) is form and len(message["t"] if form is dict else message) == 100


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
            assert Answers(ours).await_kind("PARAM_REQUEST_READ")[0].param_id == "CA_ROTOR_COUNT"
            stop(bridge)
    finally:
        os.close(ours)
        os.close(theirs)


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


@contextmanager
def flying(autopilot, descriptor):
    """The autopilot, in real time, on a connected socket or a terminal."""
    stopping = threading.Event()

    def fly():
        while not stopping.is_set():
            with suppress(ConnectionRefusedError):
                if data := autopilot.speak(time.monotonic()):
                    os.write(descriptor, data)
                if select.select([descriptor], [], [], 0.01)[0]:
                    autopilot.hear(os.read(descriptor, 4096), time.monotonic())

    thread = threading.Thread(target=fly)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


@pytest.fixture(params=["udp", "serial"])
def link(request):
    """The bridge's address, and the descriptor of the other end."""
    if request.param == "udp":
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.connect(("127.0.0.1", port := free_port()))
            yield f"udp:127.0.0.1:{port}", udp.fileno()
    else:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        yield f"serial:{os.ttyname(theirs)}:115200", ours
        os.close(ours)
        os.close(theirs)


def test_a_vehicle_that_signs_is_read_before_and_after_a_reboot(profust, mosquitto, link):
    (profust.folder / "key").write_text("open sesame\r\n", "utf-8-sig")
    autopilot = Autopilot(key=hashlib.sha256(b"open sesame").digest())
    autopilot.boot(time.monotonic() - 1000)
    with Subscriber(mosquitto) as peer:
        bridge = start_bridge(profust, link[0], mosquitto, "--signing-key-file", "key")
        with flying(autopilot, link[1]):
            wait_until(
                lambda: values(peer.samples(), "judges_resting_voltage"), "the last parameter"
            )
        assert_told(peer.samples(), frame="quad-x", spin_max=0.9, thrust_expo=0.55, capacity=5.2)
        os.write(link[1], b"\xfd\xff\0\0")  # a long frame, cut short
        autopilot.boot(time.monotonic() + 0.6)
        autopilot.parameters["FRAME_TYPE"] = 0.0
        with flying(autopilot, link[1]):
            wait_until(lambda: "quad-plus" in values(peer.samples(), "frame"), "the new frame")
        stop(bridge)
    assert peer.samples()[-1]["t"] < 1000 and "vehicle 1 has rebooted" in bridge.log()
    assert "sesame" not in bridge.log()


def test_listening_only_it_sends_nothing(profust, mosquitto, link):
    autopilot = Autopilot(ATTITUDE=4)
    with Subscriber(mosquitto) as peer:
        bridge = start_bridge(profust, link[0], mosquitto, "--listen-only")
        with flying(autopilot, link[1]):
            wait_until(lambda: len(peer.samples()) > 6, "samples")
        stop(bridge)
    assert not autopilot.heard


def test_a_udp_server_that_has_forgotten_us_is_called_again(profust, mosquitto):
    with Subscriber(mosquitto) as peer, socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(PATIENCE)
        url = f"udpout:127.0.0.1:{udp.getsockname()[1]}"
        bridge = start_bridge(profust, url, mosquitto, awaiting=["publishing to"])
        for t in (1, 2):
            udp.sendto(ONE.heartbeat() + ONE.attitude(1000 * t), await_call(udp))
            peer.await_time(t)
        stop(bridge)
    assert "silent" not in bridge.log()


def await_call(udp):
    while True:
        request, caller = udp.recvfrom(300)
        if mavlink.MAVLink(None).decode(bytearray(request)).target_system == 0:
            return caller


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--listen-only"], "--listen-only cannot call a UDP server"),
        (["--signing-key-file", "absent"], "--signing-key-file absent: No such file"),
        (["--signing-key-file", os.devnull], "its first line is empty"),
    ],
)
def test_flags_that_cannot_work_are_refused(profust, flags, why):
    url, broker = f"udpout:127.0.0.1:{free_port()}", Mosquitto().url
    assert why in profust.run("bridge", url, "--broker", broker, *flags, status=2).log()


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
