"""A window that shows pictures, and reports its keys."""

import os
import sys
import time

import numpy as np
import pygame

from ...utils.errors import InputError

_INVISIBLE_DRIVERS = ("dummy", "offscreen")


def _start_display() -> bool:
    """Tell whether a window would be seen, or the user has chosen a driver that shows none."""
    is_chosen = bool(os.environ.get("SDL_VIDEODRIVER"))
    has_server = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    # SDL would look all the same, and Wayland's library would print an error.
    if sys.platform == "linux" and not (is_chosen or has_server):
        return False
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return is_chosen or pygame.display.get_driver() not in _INVISIBLE_DRIVERS


class Window:
    """Opens at the first picture. Once the user has closed it, it stays closed."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.closed = False
        self.held_keys: set[str] = set()
        self._window: pygame.Window | None = None
        self._due = 0.0

    def _open(self, size: tuple[int, int]) -> pygame.Window:
        # Someone else's pygame.quit() destroys our window along with theirs.
        if self._window is not None and pygame.display.get_init():
            try:
                self._window.get_surface()
                self._window.title = self.title
                return self._window
            except pygame.error:
                pass
        # Let go of it first. Freed later, it would destroy a new window that has its address.
        self._window = None
        if not _start_display():
            raise InputError(
                "There is no display to open a window on. Use render_mode='rgb_array'. Give "
                "Gymnasium's check_env skip_render_check=True, or set SDL_VIDEODRIVER=dummy."
            )
        self._window = pygame.Window(self.title, size, resizable=True)
        return self._window

    def show(self, frame: np.ndarray) -> None:
        """Show a (height, width, 3) picture, as large as fits."""
        if self.closed:
            return
        picture = pygame.image.frombuffer(frame.data, (frame.shape[1], frame.shape[0]), "RGB")
        window = self._open(picture.get_size())
        screen = window.get_surface()
        area = picture.get_rect().fit(screen.get_rect())
        if area.size != picture.get_size():
            picture = pygame.transform.smoothscale(picture, area.size)
        screen.fill("white")
        screen.blit(picture, area)
        window.flip()

    def poll(self) -> list[str]:
        """Handle the window's events, and return the names of the keys newly pressed."""
        if self._window is None or not pygame.display.get_init():
            return []
        pressed = []
        for event in pygame.event.get():
            if event.type == pygame.QUIT or (
                event.type == pygame.WINDOWCLOSE and event.window is self._window
            ):
                self.close()
            elif event.type == pygame.KEYDOWN:
                pressed.append(pygame.key.name(event.key))
                self.held_keys.add(pressed[-1])
            elif event.type == pygame.KEYUP:
                self.held_keys.discard(pygame.key.name(event.key))
        return pressed

    def wait(self, seconds: float) -> None:
        """Sleep until this long after the last wait ended."""
        now = time.monotonic()
        self._due = max(self._due + seconds, now)
        if not self.closed:
            time.sleep(self._due - now)

    def close(self) -> None:
        """Close this window, and leave the rest of pygame to whoever else is using it."""
        if self._window is not None and pygame.display.get_init():
            self._window.destroy()
        self._window, self.closed = None, True
