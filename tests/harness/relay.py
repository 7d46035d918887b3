"""A TCP link on loopback that can be made to fail."""

import contextlib
import socket
import struct
import threading

from harness.stack import free_port

UP, DOWN = "up", "down"  # from the client, and to it


class _Connection:
    def __init__(self, client, target, flowing, passed):
        self.passed = passed
        self.ends = {UP: target, DOWN: client}
        self.lost = set()
        for source, direction in ((client, UP), (target, DOWN)):
            source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pump, args=(source, direction, flowing), daemon=True).start()

    def _pump(self, source, direction, flowing):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                flowing.wait()
                if direction not in self.lost:
                    self.passed[direction] += data
                    self.ends[direction].sendall(data)
        flowing.wait()
        if direction not in self.lost:
            self.shut(direction, socket.SHUT_WR)

    def shut(self, direction, how):
        with contextlib.suppress(OSError):
            self.ends[direction].shutdown(how)

    def reset(self):
        self.lost = {UP, DOWN}
        for direction, end in self.ends.items():
            end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.shut(direction, socket.SHUT_RD)  # wakes its pump, and tells the peer nothing
            end.close()


class Relay:
    """`with Relay(port) as relay` passes `relay.port` on to `port`. But for a stall, faults spare later connections."""

    def __init__(self, target_port):
        self.port = free_port()
        self.connection_count = 0
        self.passed = {UP: bytearray(), DOWN: bytearray()}
        self._target_port = target_port
        self._connections = []
        self._flowing = threading.Event()
        self._flowing.set()

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        self.drop()
        self._flowing.set()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                try:
                    target = socket.create_connection(("127.0.0.1", self._target_port))
                except OSError:
                    client.close()
                    continue
                self._connections.append(_Connection(client, target, self._flowing, self.passed))
                self.connection_count += 1

    @contextlib.contextmanager
    def stalled(self):
        """Nothing moves, and afterwards all of it arrives."""
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    def drop(self):
        """Both ends get a reset."""
        for _ in range(len(self._connections)):
            self._connections.pop(0).reset()

    def lose(self, *directions):
        """What goes that way vanishes, even the closing of the connection."""
        for connection in self._connections[:]:
            connection.lost.update(directions)

    def half_close(self):
        """The client reads the end of the stream, while the target's side stays open and hears no more."""
        for connection in self._connections[:]:
            connection.lost.update((UP, DOWN))
            connection.shut(DOWN, socket.SHUT_WR)
