"""The addresses that a lab's servers listen on."""

import ipaddress
import socket

from .errors import InputError

LOOPBACK = "127.0.0.1"


def listening(host: str, port: int) -> socket.socket:
    """Take an address, or say why not. Port 0 is any that is free."""
    try:
        ipaddress.IPv4Address(host)
    except ValueError:
        raise InputError(f'--host is an IPv4 address of this machine, or 0.0.0.0 for all, not "{host[:60]}".') from None
    try:
        return socket.create_server((host, port))
    except OSError as error:
        cause = (error.strerror or "").partition(" (while")[0]
        raise InputError(f"Nothing can listen on {host}:{port}: {cause}. Choose another port or host.") from None


def free_port(host: str, port: int = 0) -> int:
    """For a server that binds for itself."""
    with listening(host, port) as taken:
        return int(taken.getsockname()[1])


def is_loopback(host: str) -> bool:
    return ipaddress.IPv4Address(host).is_loopback


def reached_at(host: str) -> str:
    return LOOPBACK if ipaddress.IPv4Address(host).is_unspecified else host
