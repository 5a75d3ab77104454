"""Where the dashboard listens, and which requests it accepts."""

import base64
import hmac
import ipaddress
import os
import socket
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from monitor.errors import InputError, brief
from monitor.io.encoding import first_line

_MIN_TOKEN_LENGTH = 16  # characters


@dataclass(frozen=True)
class Access:
    host: str
    port: int
    names: frozenset[str] = frozenset()
    token: str | None = field(default=None, repr=False)

    @classmethod
    def from_flags(
        cls, address: str, token_file: Path | None = None, names: Iterable[str] = ()
    ) -> Self:
        host, _, port = address.rpartition(":")
        if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 65536):
            raise InputError(
                f"--http {brief(address)} must be HOST:PORT or PORT, as 127.0.0.1:8080"
            )
        host, token = host.strip("[]").lower() or "127.0.0.1", _token(token_file)
        known = {"localhost", host, *(name.lower() for name in names)}
        if not _is_loopback(host):
            if not token:
                raise InputError(
                    f"--http {address} can be reached from other machines, so it needs a token: "
                    "set PROFUST_HTTP_TOKEN or give --http-token-file"
                )
            known |= {socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"}
        return cls(host, int(port), frozenset(known), token)

    def is_foreign(self, headers: Mapping[str, str]) -> str | None:
        """The reason to refuse a cross-site request (CSRF or DNS rebinding), or None."""
        authority = headers.get("Host", "")
        name = _host_name(authority)
        # DNS rebinding needs a host name, so a bare IP address is safe.
        by_address = _is_address(name) and (_is_loopback(name) or not _is_loopback(self.host))
        if not by_address and name not in self.names:
            return "this host name is not known here; --http-name allows one"
        origin = headers.get("Origin")
        foreign_origin = origin is not None and origin.partition("://")[2] != authority
        embedded = headers.get("Sec-Fetch-Mode", "navigate") != "navigate"
        if foreign_origin or (embedded and headers.get("Sec-Fetch-Site", "").endswith("-site")):
            return "requests from other sites are refused"
        return None

    def admits(self, authorization: str) -> bool:
        """The token comes as a bearer token, or from a browser as any user's password."""
        if not self.token:
            return True
        scheme, _, given = authorization.partition(" ")
        secret = given.strip().encode("utf-8", "replace")
        if scheme.lower() == "basic":
            try:
                secret = base64.b64decode(secret).partition(b":")[2]
            except ValueError:
                return False
        return hmac.compare_digest(secret, self.token.encode("utf-8", "replace"))


def _token(file: Path | None) -> str | None:
    token = os.environ.get("PROFUST_HTTP_TOKEN") or None
    if file:
        token = first_line(file, "--http-token-file").strip()
    if token is not None and len(token) < _MIN_TOKEN_LENGTH:
        raise InputError(f"the dashboard's token must have at least {_MIN_TOKEN_LENGTH} characters")
    return token


def _host_name(authority: str) -> str:
    try:
        return "" if "@" in authority else urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _is_loopback(host: str) -> bool:
    return host == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)
