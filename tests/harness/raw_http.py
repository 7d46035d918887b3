"""HTTP over bare sockets, for clients that misbehave."""

import select
import socket


def head(method, path, token=None, **headers):
    headers = {"Host": "fleet", **headers, **({"Authorization": f"Bearer {token}"} if token else {})}
    lines = [f"{method} {path} HTTP/1.1", *(f"{name.replace('_', '-')}: {value}" for name, value in headers.items())]
    return "\r\n".join([*lines, "", ""]).encode()


def connect(stack, sockets, first_bytes=b""):
    """With little room to receive, so that a reply that is not read stays with the server."""
    client = sockets.enter_context(socket.socket())
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.settimeout(60)
    client.connect(("127.0.0.1", int(stack.url.rpartition(":")[2])))
    client.sendall(first_bytes)
    return client


def status_of(client):
    return int(client.recv(len("HTTP/1.1 200"), socket.MSG_WAITALL).split()[1])


def is_cut_off(client):
    poll = select.poll()
    poll.register(client, select.POLLRDHUP)
    return bool(poll.poll(0))
