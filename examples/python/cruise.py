"""The cruise example in Python, for the stock xtplan binary. docs/reference/go-api.md describes the protocol.

xtplan sim examples/cruise/cruise.yaml --app 'cruise=python3 examples/python/cruise.py'
"""

import socket
import struct

HEADER = struct.Struct(">BBBxIq")  # version, kind, status, id, cycle
HELLO, READ, STEP, SELECT, ACT = range(1, 6)
DONE, FAILED, UNKNOWN = range(3)
CONTROLLER = 2
TARGET_SPEED = 2500  # cm/s


def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


class Component:
    """A sensor, a controller or an actuator, depending on the role in the HELLO message."""

    index = 0

    def hello(self, body: bytes) -> bytes:
        role, self.index, _, *sizes = struct.unpack_from(">6I", body)
        if sizes != [2, 1, 4]:
            raise ValueError("it needs sensor_bytes: 2, output_bytes: 1 and state_bytes: 4")
        return struct.pack(">i", 0) if role == CONTROLLER else b""

    def read(self, cycle: int) -> bytes:
        return struct.pack(">H", TARGET_SPEED - 20 + cycle % 40 + self.index)

    def step(self, body: bytes) -> bytes:
        integral, speed = struct.unpack(">iH", body)
        speed_error = TARGET_SPEED - speed
        integral = clamp(integral + speed_error, -4000, 4000)
        return struct.pack(">iB", integral, clamp(128 + speed_error + (integral >> 5), 0, 255))

    def select(self, body: bytes) -> bytes:
        """Select the median speed, which is also xtplan's default if the reply is UNKNOWN."""
        values = enumerate(struct.iter_unpack(">?H", body[4:]))
        speeds = sorted((speed, sensor) for sensor, (present, speed) in values if present)
        return struct.pack(">i", speeds[(len(speeds) - 1) // 2][1])

    def handle(self, kind: int, cycle: int, body: bytes) -> tuple[int, bytes]:
        if kind == HELLO:
            return DONE, self.hello(body)
        if kind == READ:
            return DONE, self.read(cycle)
        if kind == STEP:
            return DONE, self.step(body)
        if kind == SELECT:
            return DONE, self.select(body)
        if kind == ACT:
            return DONE, b""  # a real actuator would pass body to the throttle
        return UNKNOWN, b""


def main() -> None:
    component, link = Component(), socket.socket(fileno=3)
    while request := link.recv(128 * 1024):
        _, kind, _, request_id, cycle = HEADER.unpack_from(request)
        try:
            status, body = component.handle(kind, cycle, request[HEADER.size :])
        except ValueError as error:
            status, body = FAILED, str(error).encode()
        link.send(HEADER.pack(1, kind, status, request_id, cycle) + body)


if __name__ == "__main__":
    main()
