"""TLS, passwords and websockets, against Mosquitto."""

import subprocess

import pytest
import trustme

from monitor import InputError
from monitor.service.broker import Broker
from tests.brokers import Mosquitto, Peer, free_port
from tests.support import program

PASSWORD = "s3cret wörd"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name, identity in (("server", "127.0.0.1"), ("client", "client.example")):
        pem = authority.issue_cert(identity).private_key_and_cert_chain_pem
        pem.write_to_path(folder / f"{name}.pem")
    tool = program("mosquitto_passwd")
    subprocess.run([tool, "-c", "-b", folder / "users", "pilot", PASSWORD], check=True)

    tls = f"cafile {folder}/ca.pem\ncertfile {folder}/server.pem\nkeyfile {folder}/server.pem\n"
    # Without socket_domain, Mosquitto 2.0.11 binds a websockets listener to every interface.
    websockets = "protocol websockets\nsocket_domain ipv4\n"
    listeners = {
        "mqtt": "",
        "mqtts": tls + "require_certificate true\n",
        "ws": websockets,
        "wss": websockets + tls,
    }
    ports = {scheme: free_port() for scheme in listeners}
    more = "".join(
        f"listener {ports[scheme]} 127.0.0.1\npassword_file {folder}/users\n{options}"
        for scheme, options in listeners.items()
    )
    with Mosquitto(more) as broker:
        broker.folder = folder
        broker.urls = {
            scheme: f"{scheme}://pilot@127.0.0.1:{port}" for scheme, port in ports.items()
        }
        yield broker


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts", "ws", "wss"])
def test_every_scheme_with_a_password_that_is_never_logged(profust, secured, scheme):
    flags = ["--broker", secured.urls[scheme]]
    if scheme in ("mqtts", "wss"):
        flags += [
            "--ca-file",
            secured.folder / "ca.pem",
            "--cert-file",
            secured.folder / "client.pem",
        ]
    (profust.folder / "password").write_text(PASSWORD + "\r\n", "utf-8-sig")
    (profust.folder / "short.toml").write_text("duration = 2")
    with Peer(secured) as peer:
        service = profust.start("run", *flags, "--id", scheme, env={"PROFUST_PASSWORD": PASSWORD})
        peer.await_message(f"_monitors/{scheme}", online=True)
        vehicle = profust.run(
            *("sim", "--scenario", "short.toml", "--speed", 10, "--vehicle", scheme),
            *(*flags, "--password-file", "password"),
        )
        peer.await_message(f"{scheme}/health", t=2.0, status="ok")
    assert "s3cret" not in service.log() + vehicle.log()


def test_a_wrong_password_ends_it_and_is_not_shown(profust, secured):
    url = secured.urls["mqtt"].replace("pilot", "pilot:wr0ng")
    log = profust.run("run", "--broker", url, status=1).log()
    assert "cannot log in" in log and "wr0ng" not in log


def test_an_untrusted_certificate_ends_it(profust, secured):
    env = {"PROFUST_PASSWORD": PASSWORD}
    log = profust.run("run", "--broker", secured.urls["mqtts"], status=1, env=env).log()
    assert "certificate verify failed" in log


@pytest.mark.parametrize(
    ("url", "options", "message"),
    [
        ("localhost:1883", {}, "must be a URL"),
        ("mqtt://me:hunter2@127.0.0.1:port", {}, "must be a URL"),
        ("mqtt://me:12/hunter2@127.0.0.1", {}, "must be a URL"),
        ("mqtt://:hunter2@127.0.0.1", {}, "needs a user"),
        ("mqtt://127.0.0.1", {"ca_file": "ca.pem"}, "mqtts://"),
        ("mqtts://127.0.0.1", {"ca_file": "absent.pem"}, "--ca-file absent.pem"),
    ],
)
def test_bad_addresses_are_refused_without_quoting_them(url, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        Broker.from_url(url, **options)
    assert "hunter2" not in str(refusal.value)
