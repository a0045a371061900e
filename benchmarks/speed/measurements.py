"""What `ethogym speed` measures. Each measurement returns its table."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from ...controllers.core.entries import AgentEntry
from ...controllers.registry import entries_for
from ...envs.core.registry import TaskEntry, find_task
from ...envs.maps.layout import Layout
from ...envs.maps.shapes import box
from ...runtime.progress import say, tracked
from ...utils.extras import has_extra, missing_extra
from ...utils.threads import available_cores
from ..suite.suites import short_id
from ..tables import Table
from . import workloads
from .matches import BARE_PHYSICS, MATCHES, Match
from .subprocesses import Peer, Version, bytes_per_world, seconds_to_first_step
from .workloads import Workload

_MAPPING = find_task("SwarmMapping-v0")
_LIDAR, _DRIVER_BEAMS = find_task("LidarNavigation-v0"), 720
_TEAMS = (_MAPPING, find_task("PuckClustering-v0"), find_task("PuckPushing-v0"))
BATCH_SIZES = (64, 256, 1024)
_USUAL_BATCH = 256
_SIZES_TO_PICK_FROM = (64, 128, 256, 512)
_ROUNDS = 5
_SCALED_BATCH = 8


@dataclass(frozen=True)
class Request:
    """The flags of one `ethogym speed`. Without `worlds`, each measurement has sizes of its own."""

    tasks: Sequence[TaskEntry]
    worlds: Sequence[int] | None
    seconds: float
    steps: int
    arguments: Mapping[str, Any]
    peers: Mapping[str, Peer]
    against: Version | None = None

    @property
    def timed(self) -> dict[str, Any]:
        """The tasks' arguments, with the time limit."""
        return {**self.arguments, "max_episode_steps": self.steps}

    @property
    def batch(self) -> int:
        """The size of a batch, in a measurement that has only one."""
        return self.worlds[0] if self.worlds else _USUAL_BATCH

    def rates(self, *compared: Workload) -> list[float]:
        """Return the steps a second of workloads that take turns."""
        return workloads.rates(compared, self.seconds, self.steps)


def _format_rate(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,.0f}"


def _thread_counts() -> list[int]:
    return sorted({1, available_cores()})


def interfaces(request: Request) -> Table:
    """Each id through each interface."""
    n, timed, rows = request.batch, request.timed, []
    header = ["Id", "gym.make", "parallel_env", f"gym.make_vec, {n} worlds"]
    header += [f"sb3_vec_env, {n} worlds"] if has_extra("rl") else []
    for task in tracked("Interfaces", request.tasks):
        batched = [workloads.vector(task.id, n, **timed)]
        batched += [workloads.sb3(task.id, n, **timed)] if has_extra("rl") else []
        rates = request.rates(workloads.single(task.id, **timed), workloads.team(task.id, **timed))
        rows.append([short_id(task), *map(_format_rate, rates + request.rates(*batched))])
    return Table("Steps a second through each interface", header, rows)


def batches(request: Request) -> Table:
    """Each id against batch size and threads."""
    sizes, rows = sorted(request.worlds or BATCH_SIZES), []
    cases = [(task, threads) for task in request.tasks for threads in _thread_counts()]
    for task, threads in tracked("Batches", cases):
        rates = request.rates(
            *(workloads.vector(task.id, n, num_threads=threads, **request.timed) for n in sizes)
        )
        rows.append(
            [short_id(task), str(threads), *map(_format_rate, rates), f"{rates[-1] / rates[0]:.2f}"]
        )
    header = ["Id", "Threads", *(f"{n:,} worlds" for n in sizes), "Largest / smallest"]
    return Table("Steps a second through gym.make_vec", header, rows)


def _batch_options(sizes: Sequence[int]) -> dict[str, tuple[int, dict[str, Any]]]:
    """Return each size with each number of threads, by name."""
    pairs = itertools.product(sizes, _thread_counts())
    return {f"{n} worlds, {k} thread{'s' * (k > 1)}": (n, {"num_threads": k}) for n, k in pairs}


def _best_batch(request: Request, task: str, arguments: Mapping[str, Any]) -> tuple[str, Workload]:
    options = _batch_options(request.worlds or _SIZES_TO_PICK_FROM).items()
    cases = {name: workloads.vector(task, n, **own, **arguments) for name, (n, own) in options}
    rates = request.rates(*cases.values())
    return list(cases.items())[rates.index(max(rates))]


def _peer_row(request: Request, match: Match) -> list[str]:
    """Pick each side's best batch. Then measure anew, so that the pick does not bias the result."""
    task, name = find_task(match.task), match.peer
    arguments = {**match.arguments, "max_episode_steps": request.steps}
    if name == "IR-SIM":
        how, ours = "gym.make", workloads.single(task.id, **arguments)
    else:
        how, ours = _best_batch(request, task.id, arguments)
    if name in request.peers:
        peer, worlds = request.peers[name], 1
        name = f"{name} {peer.version}".strip()
        if match.batch_sizes:
            worlds = max(match.batch_sizes, key=lambda n: peer.rate(n, match.rays, request.seconds))
            name += f", {worlds:,} worlds"
        rival = lambda: peer.rate(worlds, match.rays, request.seconds)  # noqa: E731
    elif bare := workloads.bare_physics(task.id, _SIZES_TO_PICK_FROM[0]):
        rival = lambda: request.rates(bare)[0]  # noqa: E731
    else:
        return []
    rounds = [(request.rates(ours)[0], rival()) for _ in range(_ROUNDS)]
    ratios = [one / other for one, other in rounds]
    given = [f"{key}={value}" for key, value in match.arguments.items()]
    return [
        ", ".join([short_id(task), *given, how]),
        _format_rate(median(one for one, _ in rounds)),
        name,
        _format_rate(median(other for _, other in rounds)),
        f"{median(ratios):.3g} ({min(ratios):.3g} to {max(ratios):.3g})",
        match.difference,
    ]


def peers(request: Request) -> Table:
    """The door, mapping and lidar tasks beside other simulators and Pymunk's limit."""
    asked = {task.id for task in request.tasks}
    matches = [match for match in MATCHES if match.task in asked]
    available = {*request.peers, BARE_PHYSICS}
    if absent := dict.fromkeys(match.peer for match in matches if match.peer not in available):
        say(f"Not installed: {', '.join(absent)}. --peer-python names a Python that has one.")
    matches = [match for match in matches if match.peer in available]
    rows = [_peer_row(request, match) for match in tracked("Peers", matches)]
    header = ["Ours", "Steps a second", "Beside", "Its steps a second", "Ratio (range)", "Its work"]
    return Table(f"Medians of {_ROUNDS} alternating rounds", header, [row for row in rows if row])


def lidar(request: Request) -> Table:
    """The lidar task's whole step, beside its limit: the kernel that scans, and nothing else."""
    rows, given = [], request.arguments.get("layout")
    layouts = ["clutter", "office"] if given is None else [given]
    for layout in tracked("Lidar", layouts) if _LIDAR in request.tasks else ():
        arguments = {"beams": _DRIVER_BEAMS, **request.timed, "layout": layout}
        whole, scans = request.rates(
            *workloads.with_bare_scans(_LIDAR.id, request.batch, **arguments)
        )
        name = getattr(layout, "name", str(layout))
        rows.append([name, _format_rate(whole), _format_rate(scans), f"{whole / scans:.0%}"])
    header = ["Layout", "Steps a second", "Scans alone", "Share"]
    return Table(f"The lidar in {request.batch} worlds, on one thread", header, rows)


def ppo(request: Request) -> Table:
    """PPO on each id, beside PPO on an environment that costs nothing."""
    title = f"Steps a second of PPO on {request.batch} worlds"
    header, rows = ["Id", "On sb3_vec_env", "At no cost", "Share"], []
    if not has_extra("rl"):
        say(missing_extra("Timing PPO", "rl"))
        return Table(title, header, [])
    from .ppo_workload import ROLLOUT_STEPS, training

    for task in tracked("PPO", request.tasks):
        both = [training(task.id, request.batch, free, **request.timed) for free in (False, True)]
        rollouts = math.ceil(request.steps / ROLLOUT_STEPS)
        real, free = workloads.rates(both, request.seconds, rollouts)
        rows.append([short_id(task), _format_rate(real), _format_rate(free), f"{real / free:.0%}"])
    return Table(title, header, rows)


def _at_equal_density(task: TaskEntry, times: int) -> dict[str, Any]:
    stretch = math.sqrt(times)
    if task is _MAPPING:
        room = Layout("empty", [box(0, 0, 1.2 * stretch, 2.0 * stretch)])
        return {"n_robots": 4 * times, "layout": room}
    return {"n_robots": 2 * times, "n_pucks": 49 * times, "arena_size": 0.9 * stretch}


def scaling(request: Request) -> Table:
    """The team tasks with ten times the robots, pucks and floor."""
    teams = [t for t in _TEAMS if t in request.tasks]
    rows = []
    for task in tracked("Scaling", teams):
        limit: dict[str, Any] = {"max_episode_steps": request.steps}
        sizes = [_at_equal_density(task, k) | limit for k in (1, 10)]
        alone = request.rates(*(workloads.single(task.id, **size) for size in sizes))
        batched = request.rates(
            *(workloads.vector(task.id, _SCALED_BATCH, num_threads=1, **size) for size in sizes)
        )
        rows.append(
            [short_id(task), *(f"{small / large:.1f}" for small, large in (alone, batched))]
        )
    header = ["Id", "gym.make", f"{_SCALED_BATCH} worlds, 1 thread"]
    return Table(
        "The cost of a step with ten times the robots and pucks, as a multiple", header, rows
    )


def memory(request: Request) -> Table:
    """What a world takes, in a new process."""
    n = max(request.worlds or BATCH_SIZES)
    rows = [
        [short_id(task), f"{bytes_per_world(task.reference, request.timed, n) / 1e6:.2f}"]
        for task in tracked("Memory", request.tasks)
    ]
    return Table(f"Memory in a batch of {n:,} worlds", ["Id", "MB a world"], rows)


def startup(request: Request) -> Table:
    """From import to the first step, in new processes."""
    rows = []
    for task in tracked("Start-up", request.tasks):
        cold, warm = seconds_to_first_step(task.reference, request.arguments)
        rows.append([short_id(task), f"{cold:.1f}", f"{warm:.1f}"])
    return Table("Seconds from import to the first step", ["Id", "First run ever", "Warm"], rows)


def versions(request: Request) -> Table:
    """Each id beside the same id of another Ethogym. They take turns, in processes of their own."""
    theirs, rows = request.against, []
    cases = {"gym.make": (0, {}), **_batch_options([request.batch])}
    header = ["Id", *(f"Steps a second, {case}" for case in cases), "First run, s", "Warm start, s"]
    if theirs is None:
        return Table("", header, [])
    ours = theirs._replace(python=sys.executable)
    for task in tracked("Versions", [t for t in request.tasks if t.id in theirs.ids]):
        cells = []
        for worlds, own in cases.values():
            work = task.id, worlds, request.timed | own
            with ours.stepping(*work) as one, theirs.stepping(*work) as other:
                calls = workloads.calls_a_second([one, other], request.seconds, request.steps)
            now, then = (max(worlds, 1) * rate for rate in calls)
            cells.append(f"{_format_rate(now)} / {_format_rate(then)} = {now / then:.2f}")
        starts = (
            seconds_to_first_step(task.id, request.arguments, v.python) for v in (ours, theirs)
        )
        cells += [f"{a:.1f} / {b:.1f} = {a / b:.2f}" for a, b in zip(*starts, strict=True)]
        rows.append([short_id(task), *cells])
    return Table(f"This Ethogym / the other, which is version {theirs.number}", header, rows)


def drivers(request: Request) -> Table:
    """A driver's step, for each agent of the lidar task, on the scans of whole episodes."""
    rows, arguments = [], {"beams": _DRIVER_BEAMS, **request.arguments}
    names = list(entries_for(_LIDAR.id, AgentEntry)) if _LIDAR in request.tasks else []
    for name in tracked("Drivers", names):
        spent = 1000 * workloads.driver_seconds(name, request.steps, request.seconds, **arguments)
        figures = (spent[0], *np.percentile(spent, [50, 99, 100]))
        rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    header = ["Agent", "The first", "Median", "99th percentile", "The longest"]
    return Table(f"Milliseconds in a driver's step, with {arguments['beams']} beams", header, rows)


_IN_ORDER = interfaces, peers, lidar, batches, ppo, scaling, memory, startup, versions, drivers
MEASUREMENTS = {measurement.__name__: measurement for measurement in _IN_ORDER}
