"""Logs from models that share no code with Ethogym, and bags that hold them."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EPOCH = 1_700_000_000
TF = "tf2_msgs/msg/TFMessage"


def drive(
    seconds=60,
    speeds=(-0.5, 0.5),
    turn=2.5,
    axle=0.25,
    delay=0.0,
    lag=1e-9,
    speed_gain=1,
    turn_gain=1,
    max_wheel_speed=math.inf,
    max_reverse_speed=math.inf,
    max_acceleration=2.0,
    friction=None,
    wheelbase=0.0,
    timeout=math.inf,
    repeat=True,
    seed=0,
):
    """Return commands at 10 Hz, or only when they change, and poses at 20 Hz."""
    rng, dt, commands, poses = np.random.default_rng(seed), 0.002, [], []
    while len(commands) < 10 * seconds:
        twist = rng.uniform(*speeds) * (rng.random() < 0.8), rng.uniform(-turn, turn)
        twist = twist[0], twist[1] * (rng.random() < 0.7)
        commands += [((len(commands) + k) / 10, *twist) for k in range(rng.integers(5, 25))]
    if not repeat:
        commands = [now for k, now in enumerate(commands) if now[1:] != commands[k - 1][1:]]
    width, heard = axle + wheelbase**2 / axle, -1
    place, heading, velocity, spin, aims, wheels = 0j, 0.0, 0j, 0.0, [0, 0], [0, 0]
    for tick in range(round(seconds / dt)):
        if tick % 25 == 0:
            poses.append((tick * dt, place.real, place.imag, math.remainder(heading, math.tau)))
        while heard + 1 < len(commands) and commands[heard + 1][0] <= tick * dt - delay:
            heard += 1
        is_fresh = heard >= 0 and tick * dt - delay - commands[heard][0] < timeout
        v, w = commands[heard][1:] if is_fresh else (0, 0)
        v, w = speed_gain * max(v, -max_reverse_speed), turn_gain * w * width / 2
        excess = max(1, (abs(v) + abs(w)) / max_wheel_speed)
        for side, goal in enumerate((v - w, v + w)):
            aims[side] += (goal / excess - aims[side]) * min(dt / lag, 1)
            most = max_acceleration * dt
            wheels[side] += min(max(aims[side] - wheels[side], -most), most)
        facing = complex(math.cos(heading), math.sin(heading))
        if friction is None:
            velocity, spin = sum(wheels) / 2 * facing, (wheels[1] - wheels[0]) / width
        else:  # Four tyres with equal loads, under a uniform disc of radius 0.2 m.
            force, torque = 0j, 0.0
            for wheel, y in zip(wheels, (axle / 2, -axle / 2), strict=True):
                for arm in (complex(wheelbase / 2, y), complex(-wheelbase / 2, y)):
                    slip = velocity / facing + 1j * spin * arm - wheel
                    push = -friction * 9.81 / 4 * slip / max(abs(slip), 0.004)
                    force, torque = force + push, torque + (push * arm.conjugate()).imag
            velocity, spin = velocity + force * facing * dt, spin + torque / 0.02 * dt
        place, heading = place + velocity * dt, heading + spin * dt
    return np.array(commands), np.array(poses)


class Recorder:
    """Collects messages, and writes them in any container."""

    def __init__(self, container="db3"):
        self.container, self.rows = container, []
        self.is_ros1 = container.startswith("ros1")
        self.store = get_typestore(Stores.ROS1_NOETIC if self.is_ros1 else Stores.ROS2_JAZZY)
        if self.is_ros1:
            self.store.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF)
            )

    def new(self, kind, *fields):
        package, _, name = kind.rpartition("/")
        return self.store.types[f"{package or 'geometry_msgs'}/msg/{name}"](*fields)

    def header(self, stamp, frame):
        time = self.new("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9))
        return self.new("std_msgs/Header", *[0] * self.is_ros1, time, frame)

    def twist(self, speed=0.0, turn_rate=0.0):
        return self.new(
            "Twist", self.new("Vector3", speed, 0, 0), self.new("Vector3", 0, 0, turn_rate)
        )

    def turn(self, yaw, upside_down=False):
        cos, sin = math.cos(yaw / 2), math.sin(yaw / 2)
        return self.new("Quaternion", *((cos, sin, 0, 0) if upside_down else (0, 0, sin, cos)))

    def commands(self, rows, topic="/cmd_vel", stamped=False):
        for time, *numbers in rows:
            twist = self.twist(*numbers)
            message = self.new("TwistStamped", self.header(0, ""), twist) if stamped else twist
            self.rows.append((time, topic, message))
        return self

    def poses(self, rows, topic="/odom", kind="Odometry", frame="odom", clock=lambda t: EPOCH + t):
        for time, x, y, heading in rows:
            header = self.header(clock(time), frame)
            pose = self.new("Pose", self.new("Point", x, y, 0), self.turn(heading))
            if kind != "PoseStamped":
                pose = self.new("PoseWithCovariance", pose, np.zeros(36))
            if kind == "Odometry":
                twist = self.new("TwistWithCovariance", self.twist(), np.zeros(36))
                message = self.new("nav_msgs/Odometry", header, "base_link", pose, twist)
            else:
                message = self.new(kind, header, pose)
            self.rows.append((time + 0.002, topic, message))
        return self

    def tf(self, parent, child, at, yaw=0.0, upside_down=False, time=0.0, topic="/tf_static"):
        move = self.new("Transform", self.new("Vector3", *at), self.turn(yaw, upside_down))
        stamped = self.new("TransformStamped", self.header(EPOCH + time, parent), child, move)
        self.rows.append((time, topic, self.new("tf2_msgs/TFMessage", [stamped])))
        return self

    def scans(self, topic, frame, first, last, beams, rate=5, dropout=0.0):
        rng = np.random.default_rng(0)
        for time in np.arange(40) / rate:
            ranges = np.where(rng.random(beams) < dropout, 0, 2).astype(np.float32)
            ranges[: beams // 3] = np.inf  # These never have an echo, which is no dropout.
            angles = first, last, (last - first) / (beams - 1)
            fields = self.header(EPOCH + time, frame), *angles, 0, 0, 0.15, 8, ranges, ranges[:0]
            self.rows.append((time, topic, self.new("sensor_msgs/LaserScan", *fields)))
        return self

    def write(self, path):
        words = self.container.split("-")
        if self.is_ros1:
            writer = rosbag1.Writer(path := path.with_suffix(".bag"))
            if words[1:]:
                writer.set_compression(writer.CompressionFormat[words[1].upper()])
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if words[0] == "mcap" else "SQLITE3"]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
            if words[1:]:
                mode = rosbag2.CompressionMode[words[1].upper()]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        encode = self.store.serialize_ros1 if self.is_ros1 else self.store.serialize_cdr
        with writer:
            connections = {}
            for time, topic, message in sorted(self.rows, key=lambda row: row[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                nanoseconds = EPOCH * 10**9 + round(time * 1e9)
                writer.write(connections[topic], nanoseconds, encode(message, kind))
        if words[0] == "humble":
            with closing(sqlite3.connect(*path.glob("*.db3"))) as database:
                database.executescript(
                    "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3"
                )
        return path


@pytest.fixture(scope="session", name="drive")
def _drive():
    return drive


@pytest.fixture(scope="session")
def recorder():
    return Recorder


@pytest.fixture(scope="session")
def short_drive():
    return drive(15, delay=0.2)
