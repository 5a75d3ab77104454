"""What a worker needs of the server. Some of it NATS does not promise, so all of it is checked."""

from typing import Any

from nats.aio.client import Client
from nats.errors import Error as NatsError

from monitor.errors import BrokerError

STREAM = "$MQTT_msgs"  # in which the server keeps MQTT messages of QoS 1
STREAM_SUBJECTS = "$MQTT.msgs"
NO_JETSTREAM = "a worker needs JetStream, on the server and for its user's account"
_MIN_SERVER_VERSION = (2, 14)  # the first that can reset a consumer


class NoStreamError(NatsError):
    def __str__(self) -> str:
        return f"it has no stream {STREAM}, which the first login to its MQTT port should create"


def check_version(nats: Client) -> None:
    version = nats.connected_server_version
    if (version.major, version.minor) < _MIN_SERVER_VERSION:
        raise BrokerError("a worker needs nats-server {}.{} or later".format(*_MIN_SERVER_VERSION))


def check_jetstream(nats: Client) -> None:
    if not nats._server_info.get("jetstream"):
        raise BrokerError(NO_JETSTREAM)


def check_stream(settings: dict[str, Any]) -> None:
    needed = {"subjects": [f"{STREAM_SUBJECTS}.>"], "retention": "interest"}
    for key, value in needed.items():
        if settings.get(key) != value:
            raise BrokerError(
                f"the server's stream {STREAM} has {key} {settings.get(key)!r}, and a worker needs "
                f"{value!r}: this nats-server keeps MQTT messages in a way that we do not know"
            )
