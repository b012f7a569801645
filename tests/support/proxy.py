"""What may stand between two members, on loopback: a firewall, or an HTTP proxy."""

import base64
import socket
import ssl
import threading
from contextlib import suppress

from dphot.protocol.members import split_address


class Firewall:
    """Passes connections on to `target`, and keeps what it saw. It can forget them in silence."""

    def __init__(self, target):
        self.target, self.seen, self.connections = target, bytearray(), 0
        self._forgotten, self._sockets = 0, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def forget(self):
        """The connections made so far carry nothing more, not even their end."""
        self._forgotten = self.connections

    def close(self):
        for each in (self._listener, *self._sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                self._sockets.append(near)
                self.connections += 1
                arguments = near, self.connections
                threading.Thread(target=self._serve, args=arguments, daemon=True).start()

    def _serve(self, near, number):
        try:
            far = self._open(near)
        except OSError:
            far = None
        if far is None:
            return near.close()
        self._sockets.append(far)
        threading.Thread(target=self._carry, args=(far, near, number), daemon=True).start()
        return self._carry(near, far, number)

    def _open(self, near):
        return socket.create_connection(split_address(self.target))

    def _carry(self, source, sink, number):
        with suppress(OSError):
            while chunk := source.recv(2**16):
                if number > self._forgotten:
                    self.seen += chunk
                    sink.sendall(chunk)
        if number > self._forgotten:
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)


class HttpProxy(Firewall):
    """Tunnels to `target` alone. Given `key_file`, it answers TLS itself with that key."""

    def __init__(self, target, login=None, key_file=None):
        self._login, self._key_file = login, key_file
        super().__init__(target)

    def _open(self, near):
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            if not (byte := near.recv(1)):
                return None
            head += byte
        if self._login and b"Basic " + base64.b64encode(self._login.encode()) not in head:
            # As careless proxies do, it repeats what it was sent.
            return near.sendall(b"HTTP/1.1 407 " + head.replace(b"\r\n", b" ") + b"\r\n\r\n")
        if head.split()[:2] != [b"CONNECT", self.target.encode()]:
            return near.sendall(b"HTTP/1.1 403 Forbidden\r\n\r\n")
        try:
            far = None if self._key_file else super()._open(near)
        except OSError:
            return near.sendall(b"HTTP/1.1 503 Unavailable\r\n\r\n")
        near.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
        if self._key_file:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self._key_file)
            context.set_alpn_protocols(["h2"])
            context.wrap_socket(near, server_side=True).close()
        return far
