"""The shipped agents, which are BG files like any other."""

from functools import partial
from pathlib import Path

from ..bg.agent import load_agent

FUZZY = Path(__file__).with_name("fuzzy.bg")
FUZZY_EVOLVED = Path(__file__).with_name("fuzzy-evolved.bg")

fuzzy = partial(load_agent, FUZZY)
fuzzy_evolved = partial(load_agent, FUZZY_EVOLVED)
