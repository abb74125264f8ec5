"""The steps a second of `parallel_env`, beside the rounds of a run on the same network."""

import time
from collections.abc import Iterator

import hopwave
from benchmarks.figure import Figure

_STEPS = 1000


def measure() -> Iterator[Figure]:
    for name in ("sum-rate-ic-10", "sum-rate-d2d-50"):
        env = hopwave.parallel_env(name, rounds=_STEPS)
        env.reset(seed=1)
        actions = {agent: env.action_space(agent).high / 2 for agent in env.agents}
        began = time.process_time()
        while env.agents:
            env.step(actions)
        speed = _STEPS / (time.process_time() - began)
        began = time.process_time()
        run = hopwave.run(name, mode="virtual", optimum=False, set={"protocol.method": "wmmse"})
        rounds = run.rounds / (time.process_time() - began)
        yield Figure(f"steps on {name}", speed, rounds, "a CPU second", "a run's rounds")
