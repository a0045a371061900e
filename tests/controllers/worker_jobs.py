"""Jobs for the tests, in a module that worker processes can import."""

import os
import time

import numpy as np


def process_id(job):
    return os.getpid()


def square_but_die_once(job):
    number, marker = job
    if number == 3 and not marker.exists():
        marker.touch()
        os._exit(1)
    return number**2


def announce_and_hang(folder):
    (folder / str(os.getpid())).touch()
    time.sleep(600)


def noisy_bowl(genomes, seeds):
    """Highest, at about 0, where every gene is 0.7. The noise depends on genome and episodes."""
    noise = np.random.default_rng(seeds).normal(0, 0.02, genomes.shape[1])
    return -((genomes - 0.7 + noise) ** 2).sum(axis=1)
