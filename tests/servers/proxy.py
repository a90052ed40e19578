"""A proxy in front of a test's Redis, which can lose the reply to a commit."""

import socket
import threading
from contextlib import suppress


class LossyProxy:
    def __init__(self, port):
        self._port, self._listener = port, socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        self.to_drop = self.dropped = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError):
            with suppress(OSError), socket.create_connection(("127.0.0.1", self._port)) as server:
                self._relay_replies(client, server)
            client.shutdown(socket.SHUT_RDWR)  # closing would not, while another thread reads

    def _relay_replies(self, client, server):
        drop_reply = threading.Event()
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        threading.Thread(
            target=self._relay_requests, args=[client, server, drop_reply], daemon=True
        ).start()
        while (reply := server.recv(1 << 16)) and not drop_reply.is_set():
            client.sendall(reply)
        self.dropped += drop_reply.is_set() and reply == b":1\r\n"

    def _relay_requests(self, client, server, drop_reply):
        with suppress(OSError):
            while request := client.recv(1 << 16):
                # Only the last step of a commit has a PUBLISH.
                if self.dropped < self.to_drop and b"\r\nPUBLISH\r\n" in request:
                    drop_reply.set()
                server.sendall(request)
            server.shutdown(socket.SHUT_RDWR)
