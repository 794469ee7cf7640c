"""A radio between two UDP ends on loopback."""

import random
import select
import socket
import threading
import time
from collections import deque

from aoi_planner.mavlink.transport.ports import free_udp_port


class Relay:
    """The vehicle sends to `vehicle_port`, and the client listens on `client_port`."""

    def __init__(self, vehicle_port=None, client_port=None, seed=0):
        self.vehicle_port = vehicle_port or free_udp_port()
        self.client_port = client_port or free_udp_port()
        self.loss = self.delay_s = 0.0
        self.drops = lambda datagram: False
        self._noise = random.Random(seed)
        self._ends = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2)]
        self._ends[0].bind(("127.0.0.1", self.vehicle_port))
        self._ends[1].bind(("127.0.0.1", 0))
        self._closed = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def close(self):
        self._closed = True
        self._thread.join()
        for end in self._ends:
            end.close()

    def _work(self):
        peers, queue = [None, ("127.0.0.1", self.client_port)], deque()
        while not self._closed:
            wait_s = max(0.0, queue[0][0] - time.monotonic()) if queue else 0.05
            for end in select.select(self._ends, [], [], wait_s)[0]:
                side = self._ends.index(end)
                datagram, peers[side] = end.recvfrom(65_536)
                if self._noise.random() >= self.loss and not self.drops(datagram):
                    queue.append((time.monotonic() + self.delay_s, 1 - side, datagram))
            while queue and queue[0][0] <= time.monotonic():
                _, side, datagram = queue.popleft()
                if peers[side]:
                    self._ends[side].sendto(datagram, peers[side])
