"""How each kind of output is written after --out."""

USAGE = {
    "stdout": "stdout",
    "udp": "udp:HOST:PORT",
    "osc": "osc:HOST:PORT",
    "lsl": "lsl",
    "keys": "keys",
    "gamepad": "gamepad",
    "sabertooth": "sabertooth:PORT",
    "arduino": "arduino:PORT",
    "ros": "ros:HOST:PORT",
    "nav2": "nav2:HOST:PORT",
}
