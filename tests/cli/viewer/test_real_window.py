"""`play` and `watch` in a window of a real X server, with real key events."""

import ctypes
import ctypes.util
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab, features

from ethogym.controllers.teaching.recording import load_recording
from ethogym.envs.core import colours

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)
PATIENCE_SECONDS = 600  # The first run compiles kernels.


@pytest.fixture(scope="module")
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-noreset"]
    command += ["-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


class CloseMessage(ctypes.Structure):
    """Xlib's XClientMessageEvent, padded to the size of an XEvent."""

    _fields_ = (
        ("type", ctypes.c_int),
        ("serial", ctypes.c_ulong),
        ("send_event", ctypes.c_int),
        ("display", ctypes.c_void_p),
        ("window", ctypes.c_ulong),
        ("message_type", ctypes.c_ulong),
        ("format", ctypes.c_int),
        ("data", ctypes.c_long * 24),
    )


class Session:
    """One command, paused at the start of its episode."""

    def __init__(self, display, process):
        self.display, self.process = display, process
        self.until(self.try_to_pause)
        self.press("space")
        self.until(lambda: "paused" not in self.xdotool("getwindowname", self.window))
        self.press("space", "r")
        self.wait_for_title("paused")

    def try_to_pause(self):
        """Keys are lost while a window opens, and SDL may replace its first. N can be repeated."""
        self.window = self.xdotool("search", "--onlyvisible", "--pid", str(self.process.pid))
        if self.window:
            self.xdotool("windowfocus", self.window)
            self.press("n")
            time.sleep(0.3)
        return self.window and "paused" in self.xdotool("getwindowname", self.window)

    def xdotool(self, *words):
        environment = {**os.environ, "DISPLAY": self.display}
        done = subprocess.run(["xdotool", *words], env=environment, capture_output=True, text=True)
        return done.stdout.strip()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (result := condition()):
            assert self.process.poll() is None, self.process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return result

    def press(self, *keys):
        self.xdotool("key", *keys)

    def wait_for_title(self, words):
        self.until(lambda: words in self.xdotool("getwindowname", self.window))

    def catch_up(self):
        """The title shows the speed, and so tells when the keys up to now have been read."""
        for key, title in (("plus", ", 2 x"), ("minus", ", 1 x")):
            self.press(key)
            self.wait_for_title(title)

    def close_window(self):
        """Send what a window manager sends when its close button is clicked."""
        xlib = ctypes.CDLL(ctypes.util.find_library("X11"))
        xlib.XOpenDisplay.restype = ctypes.c_void_p
        connection = ctypes.c_void_p(xlib.XOpenDisplay(self.display.encode()))
        message = CloseMessage(type=33, window=int(self.window), format=32)
        message.message_type = xlib.XInternAtom(connection, b"WM_PROTOCOLS", 0)
        message.data[0] = xlib.XInternAtom(connection, b"WM_DELETE_WINDOW", 0)
        window = ctypes.c_ulong(message.window)
        xlib.XSendEvent(connection, window, 0, ctypes.c_long(0), ctypes.byref(message))
        xlib.XCloseDisplay(connection)

    def output(self, status=0):
        out, errors = self.process.communicate(timeout=PATIENCE_SECONDS)
        assert self.process.returncode == status, errors
        return out


@pytest.fixture
def start(display, tmp_path):
    processes = []
    # A test run in the background inherits a SIGINT that is ignored.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from ethogym.cli import main; main()"
    )

    def run(command):
        processes.append(
            subprocess.Popen(
                [sys.executable, "-c", program, *command.split(), "--record", "a.npz"],
                cwd=tmp_path,
                env={**os.environ, "DISPLAY": display, "SDL_VIDEODRIVER": "x11"},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        return Session(display, processes[-1])

    yield run
    for process in processes:
        with process:
            process.kill()


def test_driving_is_recorded_and_replays_bit_for_bit(start, display, tmp_path, ethogym):
    session = start("play DoorPassing --seed 4")
    for keys in (["Up"], ["w", "Left"], ["Down"], []):
        for key in keys:
            session.xdotool("keydown", key)
        session.press("n", "n", "n")
        session.catch_up()
        for key in keys:
            session.xdotool("keyup", key)
        session.catch_up()
    if features.check("xcb"):
        pixels = np.array(ImageGrab.grab(xdisplay=display))
        assert (pixels == colours.FLOOR).all(axis=-1).sum() > 100_000
    session.close_window()
    assert "1 episode(s), 12 steps" in session.output()

    (episode,) = load_recording(tmp_path / "a.npz").episodes
    inner = 1 - 2 * 1.8 * 0.026 / 0.126  # 1.8 rad/s, half the axle, top speed
    expected = np.repeat([[1, 1], [inner, 1], [-1, -1], [0, 0]], 3, axis=0)
    assert episode.actions[:, 0] == pytest.approx(expected, abs=1e-6)
    assert "replayed exactly" in ethogym("watch a.npz --no-window")


def test_watch_pauses_steps_changes_speed_and_keeps_its_recording_at_ctrl_c(start):
    session = start("watch DoorPassing --agent random")
    session.press("n", "period", "plus", "equal", "KP_Add")
    session.wait_for_title(", 8 x")
    session.press("minus", "KP_Subtract", "minus", "minus")
    session.wait_for_title(", 0.5 x")
    session.process.send_signal(signal.SIGINT)
    assert "1 episode(s), 2 steps" in session.output(status=130)


def test_a_window_that_is_destroyed_from_outside_leaves_its_recording(start, tmp_path):
    session, path = start("play DoorPassing"), tmp_path / "a.npz"
    session.press("n", "n", "n", "n", "n")
    session.catch_up()
    session.until(lambda: path.exists() and len(load_recording(path).episodes[0].actions) == 5)
    session.xdotool("windowkill", session.window)
    session.process.communicate(timeout=PATIENCE_SECONDS)
    assert len(load_recording(path).episodes[0].actions) == 5
