"""Pictures of a world, drawn with pygame. Private."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
