"""Addresses, and the CURVE keys that any but a loopback address needs."""

import ipaddress
import os
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.auth import load_certificate
from zmq.utils import z85

from cellctl.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:47800"


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False


def parse_address(text: str, keys: Path | None) -> Address:
    host, _, port = (text if ":" in text else f"{text}:{DEFAULT_ADDRESS.rpartition(':')[2]}").rpartition(":")
    if not (host and port.isascii() and port.isdigit() and int(port) < 65536):
        raise InputError(f"{text!r} is not an address of the form HOST:PORT.")
    address = Address("127.0.0.1" if host == "localhost" else host, int(port))
    if not address.is_loopback and keys is None:
        raise InputError(f"{address} is not a loopback address, so it needs --keys. Create them with: cellctl keys DIR")
    return address


def create_keys(folder: Path) -> None:
    """In ZeroMQ's certificate format. Secret keys are readable by their owner alone."""
    if any(folder.glob("*.key*")):
        raise InputError(f"{folder}: already holds keys. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("cell", "client"):
            public, secret = (key.decode() for key in zmq.curve_keypair())
            certificate = f'curve\n    public-key = "{public}"\n'
            (folder / f"{name}.key").write_text(certificate)
            with os.fdopen(os.open(folder / f"{name}.key_secret", os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
                file.write(f'{certificate}    secret-key = "{secret}"\n')
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).") from None


def _load(path: Path) -> tuple[bytes, bytes]:
    try:
        public, secret = load_certificate(path)
        if len(public) != 40 or (path.suffix == ".key_secret" and len(secret or b"") != 40):
            raise ValueError
    except (OSError, ValueError, IndexError):
        raise InputError(f"{path}: is missing or is not a key. Create keys with: cellctl keys DIR") from None
    return public, secret or b""


def secure_client(socket: zmq.Socket[bytes], keys: Path) -> None:
    socket.curve_publickey, socket.curve_secretkey = _load(keys / "client.key_secret")
    socket.curve_serverkey = _load(keys / "cell.key")[0]


class Gatekeeper:
    """Admits the clients whose public keys lie in the folder (ZeroMQ RFC 27)."""

    def __init__(self, server: zmq.Socket[bytes], keys: Path) -> None:
        server.curve_publickey, server.curve_secretkey = _load(keys / "cell.key_secret")
        server.curve_server = True
        self._admitted = {_load(path)[0] for path in keys.glob("*.key") if path.stem != "cell"}
        self.socket: zmq.Socket[bytes] = server.context.socket(zmq.REP)
        self.socket.bind("inproc://zeromq.zap.01")

    def answer(self) -> None:
        version, request_id, _, _, _, mechanism, *credentials = self.socket.recv_multipart()
        admitted = mechanism == b"CURVE" and z85.encode(credentials[0]) in self._admitted
        self.socket.send_multipart([version, request_id, b"200" if admitted else b"400", b"", b"", b""])
