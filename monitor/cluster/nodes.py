"""Where the cluster's nodes are. Each speaks NATS, and MQTT beside it."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from monitor.errors import InputError
from monitor.service.broker import Broker

_NATS_PORT = 4222
_MQTT_PORT = 1883
_MQTT_SCHEMES = {"nats": "mqtt", "tls": "mqtts"}


class Nodes:
    """`nats` and `mqtt` list the same nodes, and grow as the cluster names more."""

    def __init__(
        self, urls: str, mqtt_port: int | None, username: str | None, *files: Path | None
    ) -> None:
        """`files` are as for `Broker.from_url`."""
        try:
            given = [urlsplit(url.strip()) for url in urls.split(",")]
            places = [(each.hostname or "", each.port or _NATS_PORT) for each in given]
            if not all(
                each.scheme in _MQTT_SCHEMES and each.hostname and each.path in ("", "/")
                for each in given
            ):
                raise ValueError
        except ValueError:
            raise InputError(
                "--nats must be URLs such as nats://HOST:4222 or tls://, with commas between"
            ) from None
        first = given[0]
        self.login = Broker.from_url(
            f"{_MQTT_SCHEMES[first.scheme]}://{first.netloc}", username, *files
        )
        self._mqtt_port = mqtt_port
        self.nats: list[Broker] = []
        self.mqtt: list[Broker] = []
        for host, port in places:
            if self._mqtt_port_beside(port) < 1:
                raise InputError(f"--nats with the port {port} needs --mqtt-port")
            self.add(host, port)

    def add(self, host: str, port: int) -> None:
        node = replace(self.login, scheme="tls" if self.login.tls else "nats", host=host, port=port)
        if node not in self.nats:
            self.nats.append(node)
            self.mqtt.append(replace(self.login, host=host, port=self._mqtt_port_beside(port)))

    def _mqtt_port_beside(self, nats_port: int) -> int:
        return self._mqtt_port or nats_port + _MQTT_PORT - _NATS_PORT
