"""Each id's best script and its numbers, as `ethogym reproduce scripts` finds them.

The maze's are from a longer search: `ethogym train DoorMaze --agent scripted --script corridor
--generations 30`.
"""

from typing import Any

BEST: dict[str, dict[str, Any]] = {
    "ethogym/FuzzyNavigation-v0": {
        "script": "corridor",
        "speed": 0.997,
        "distance": 0.831,
        "sight": 15.4,
        "width": 1.34,
        "gain": 1.28,
        "daring": 2.88,
        "caution": 0.752,
    },
    "ethogym/FuzzyBlending-v0": {
        "script": "constant",
        "weights": "0.142,-0.0742,0.796,-0.468,-0.259",
    },
    "ethogym/DoorPassing-v0": {"script": "door"},
    "ethogym/DoorArbitration-v0": {"script": "door"},
    "ethogym/DoorMaze-v0": {
        "script": "corridor",
        "speed": 0.995,
        "distance": 0.55,
        "sight": 19.9,
        "width": 0.925,
        "gain": 1.22,
        "daring": 4.38,
        "caution": 2.37,
    },
    "ethogym/SwarmMapping-v0": {
        "script": "bounce",
        "speed": 0.994,
        "turn": -0.0695,
        "seconds": 0.272,
        "distance": 0.113,
        "width": 1.11,
        "gain": 0.181,
        "caution": 2.34,
    },
    "ethogym/SwarmExploration-v0": {
        "script": "corridor",
        "speed": 0.978,
        "distance": 2.63,
        "sight": 11.5,
        "width": 1.06,
        "gain": 7.28,
        "daring": 0.622,
        "caution": 0.0866,
    },
    "ethogym/PuckClustering-v0": {
        "script": "bounce",
        "speed": 0.997,
        "turn": 0.0492,
        "seconds": 1.28,
        "distance": 4.13,
        "width": 1.55,
        "gain": 0.22,
        "caution": 0.0753,
    },
    "ethogym/PuckPushing-v0": {
        "script": "bounce",
        "speed": 0.793,
        "turn": -0.0588,
        "seconds": 3.03,
        "distance": 5.04,
        "width": 1.86,
        "gain": 0.403,
        "caution": 2.7,
    },
    "ethogym/LidarNavigation-v0": {
        "script": "corridor",
        "speed": 0.9,
        "distance": 0.8,
        "sight": 8.0,
        "width": 1.2,
        "gain": 1.0,
        "daring": 1.0,
        "caution": 0.5,
    },
}
BEST["ethogym/LidarNavigation-v1"] = BEST["ethogym/LidarNavigation-v0"]
