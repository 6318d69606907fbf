"""A loopback proxy in front of the test server, which can cut a connection at a chosen message."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from select import select
from urllib.parse import urlsplit


class Proxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), _Relay)
        parts = urlsplit(url)
        self.upstream = (parts.hostname, parts.port or 5432)
        netloc = f"{parts.netloc.rpartition('@')[0]}@127.0.0.1:{self.server_address[1]}"
        self.url = parts._replace(netloc=netloc, query=f"sslmode=disable&{parts.query}").geturl()
        self.marker, self.down, self.cuts = None, False, 0

    def cut_at(self, marker, *, delivered, then=lambda: None):
        """Cuts once, at the client's next message with `marker`, before or after the server acts on it."""
        self.marker, self.delivered, self.then = marker, delivered, then


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        if self.server.down:
            return
        with socket.create_connection(self.server.upstream) as upstream, suppress(ConnectionError):
            while True:
                sender = select([self.request, upstream], [], [])[0][0]
                data = sender.recv(1 << 16)
                if not data or self.server.down:
                    return
                if sender is upstream:
                    self.request.sendall(data)
                elif self.server.marker and self.server.marker in data:
                    return self._cut(upstream, data)
                else:
                    upstream.sendall(data)

    def _cut(self, upstream, data):
        proxy = self.server
        proxy.marker, proxy.cuts = None, proxy.cuts + 1
        if proxy.delivered:
            upstream.sendall(data)
            upstream.recv(1 << 16)
        upstream.close()
        proxy.then()


@contextmanager
def proxy_to(url):
    with Proxy(url) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
