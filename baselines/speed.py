"""Speed and memory, against CartPole in the same run. Rewrites docs/speed.md.

Run it on an idle machine. `--runs` is how often each timing is repeated; the median counts.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import gymnasium as gym
import numpy as np
from common import Study, machine
from timing import seconds_per_episode

import mprh_env
from mprh_env.evaluation.tables import Table

ID = "DRCMPSP-UD-v0"
FIRST_STEP = (
    f"import gymnasium as gym, mprh_env; env = gym.make('{ID}'); env.reset(seed=0); env.step(0)"
)
MEMORY = """
import resource, gymnasium as gym, mprh_env, numpy as np
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize() / 2**20
gym.make_vec("{id}", 1, instances=mprh_env.PortfolioGenerator(2, 5)).reset()
instances, before = {instances}, resident()
envs = gym.make_vec("{id}", {count}, instances=instances)
envs.reset(seed=0)
for actions in np.random.default_rng(0).integers(3, size=({steps}, {count})):
    envs.step(actions)
print(resident() - before)
"""
TENFOLD = mprh_env.PortfolioGenerator(200, 120, utilization=3.65, global_resources=4)


def timed(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def per_step(env: Any, steps: int) -> float:
    """Seconds per step under random actions, resets included."""
    actions = np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist()
    env.reset(seed=0)

    def work() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return timed(work) / steps


def per_vector_step(envs: Any, steps: int) -> float:
    actions = np.random.default_rng(0).integers(3, size=(steps, envs.num_envs))
    envs.reset(seed=0)

    def work() -> None:
        for row in actions:
            envs.step(row)

    return timed(work) / actions.size


def per_reset(instances: Any, count: int) -> float:
    env = gym.make(ID, instances=instances)
    env.reset(seed=0)
    return timed(lambda: [env.reset() for _ in range(count)]) / count


def per_jssenv_step(instance: str, steps: int) -> float:
    """Only its own `step` and `reset` are timed, not the choice of a legal action."""
    from JSSEnv.envs import JssEnv

    folder = Path(sys.modules[JssEnv.__module__].__file__ or "").parent / "instances"
    env, rng = JssEnv({"instance_path": str(folder / instance)}), np.random.default_rng(0)
    total = timed(env.reset)
    for _ in range(steps):
        action, start = rng.choice(np.flatnonzero(env.get_legal_actions())), time.perf_counter()
        if env.step(action)[2]:
            env.reset()
        total += time.perf_counter() - start
    return total / steps


def in_new_process(code: str, **environment: str) -> str:
    command, env = [sys.executable, "-c", code], os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout


def added_megabytes(instances: str, count: int, steps: int) -> str:
    if not Path("/proc/self/statm").exists():
        return "not measured"
    code = MEMORY.format(id=ID, instances=instances, count=count, steps=steps)
    return f"{float(in_new_process(code)):.0f} MB"


def in_cartpole_steps(study: Study, scale: int) -> Table:
    every, cartpole = study.instances(), gym.make("CartPole-v1")
    single = {name: gym.make(ID, instances=name) for name in ("MP30_5", "MP120_5", "MP120_20AC")}
    vector = gym.make_vec(ID, 256, instances="MP30_5")
    work: dict[tuple[str, str], Callable[[], float]] = {
        ("One step through gym.make, MP30_5", "2.3"): lambda: per_step(
            single["MP30_5"], 200 * scale
        ),
        ("The same, MP120_5", "5"): lambda: per_step(single["MP120_5"], 200 * scale),
        ("The same, MP120_20AC", "9"): lambda: per_step(single["MP120_20AC"], 400 * scale),
        ("One env-step of 256 vector envs, MP30_5", "0.33"): lambda: per_vector_step(
            vector, 10 * scale
        ),
        (f"evaluate, an MPR-H episode on each of {len(every)} instances, one worker", "150,000"): (
            lambda: seconds_per_episode("mprh", every) * len(every)
        ),
    }
    if importlib.util.find_spec("JSSEnv"):
        for name, size in (("ta01", 225), ("ta41", 600), ("ta80", 2000)):
            work[f"JSSEnv, one step, {size:,} operations", ""] = partial(
                per_jssenv_step, name, 40 * scale
            )
    rows = []
    for (label, target), measure in work.items():
        # The yardstick is timed beside each measurement, so that the machine's mood cancels.
        pairs = [(measure(), per_step(cartpole, 200 * scale)) for _ in range(study.runs)]
        seconds, ratio = median(own for own, _ in pairs), median(own / unit for own, unit in pairs)
        shown = f"{seconds:.2f} s" if seconds > 0.01 else f"{seconds * 1e6:.1f} µs"
        rows.append((label, shown, f"{ratio:,.{0 if ratio > 100 else 2}f}", target))
    return Table("", ("Work", "Time", "CartPole steps", "Target"), rows)


def other_figures(study: Study, scale: int) -> Table:
    def repeated(measure: Callable[[], float]) -> float:
        return median(measure() for _ in range(study.runs))

    def evaluation(runs: int, workers: int) -> float:
        return timed(
            lambda: mprh_env.evaluate("mprh", study.instances(), runs=runs, workers=workers)
        )

    def vector(workers: int) -> float:
        return per_vector_step(
            gym.make_vec(ID, 256, instances="MP120_5", workers=workers), 4 * scale
        )

    fixed = mprh_env.PortfolioGenerator().instances(4 * scale)
    ready, fresh = (repeated(partial(per_reset, each, 40 * scale)) for each in (fixed, None))
    rows = [
        (
            "Two workers over one, evaluate",
            f"{repeated(lambda: evaluation(3, 1) / evaluation(3, 2)):.2f}×",
            "≥ 1.7×",
        ),
        (
            "Two workers over one, 256 vector envs, MP120_5",
            f"{repeated(lambda: vector(1) / vector(2)):.2f}×",
            "",
        ),
        (
            "New process to first step, warm cache",
            f"{repeated(lambda: timed(lambda: in_new_process(FIRST_STEP))):.2f} s",
            "≤ 2 s",
        ),
        (
            "Reset on ready portfolios, and with generating",
            f"{ready * 1e6:.0f} µs, {fresh * 1e6:.0f} µs",
            "",
        ),
        (
            "Memory added by 256 envs of MP120_20AC",
            added_megabytes("'MP120_20AC'", 256, 30 * scale),
            "< 200 MB",
        ),
    ]
    if not study.quick:
        with tempfile.TemporaryDirectory() as empty:
            cold = timed(lambda: in_new_process(FIRST_STEP, NUMBA_CACHE_DIR=empty))
        rows += [
            ("New process to first step, compiling", f"{cold:.0f} s", "< 40 s"),
            (
                "200 projects of 120: one step",
                f"{per_step(gym.make(ID, instances=TENFOLD), 24_000) * 1e6:,.0f} µs",
                "",
            ),
            (
                "200 projects of 120: an MPR-H episode",
                f"{seconds_per_episode('mprh', TENFOLD.instance(0)):.1f} s",
                "",
            ),
            (
                "200 projects of 120: memory of one env",
                added_megabytes(f"mprh_env.{TENFOLD}", 1, 2000),
                "",
            ),
            (
                "The paper's protocol: 140 instances, 100 runs, two workers",
                f"{evaluation(100, 2):.0f} s",
                "",
            ),
        ]
    return Table("", ("Measure", "Result", "Target"), rows)


def main() -> None:
    study = Study("speed", __doc__, runs=5)
    scale = 1 if study.quick else 100
    blocks = {"ratios": in_cartpole_steps(study, scale), "others": other_figures(study, scale)}
    study.publish("docs/speed.md", blocks | {"method": f"Measured on {machine()}."})


if __name__ == "__main__":
    main()
