"""How much memory this process holds."""

import gc

import psutil


def own_bytes() -> int:
    """Leave out the pages of libraries, which Linux drops at will: that could hide a leak."""
    gc.collect()
    memory = psutil.Process().memory_info()
    return memory.rss - getattr(memory, "shared", 0)
