"""Learn a power-control policy, run it as a protocol under loss, and compare it with WMMSE.

    python examples/learned_power.py [--out DIR] [--generations 20] [--networks 20]

It needs the `learn` extra.
"""

import argparse
from pathlib import Path
from statistics import fmean
from typing import Annotated, NamedTuple

import numpy as np

import hopwave

PAIRS, STEPS, HIDDEN = 6, 5, 4
SIZE = 7 * HIDDEN + 1
USUAL, SCALE = np.array([0.5, 1, 0.3, 0.5, 0.7]), np.array([1, 1, 5, 5, 5])  # of the observations


def policy(weights, seen):
    """The share of full power for each row of observations. All senders have the same weights."""
    first, bias, last = np.split(np.asarray(weights)[:-1], [5 * HIDDEN, 6 * HIDDEN])
    hidden = np.tanh((seen - USUAL) * SCALE @ first.reshape(5, HIDDEN) + bias)
    return np.clip(0.5 + hidden @ last + weights[-1], 0, 1)


def score(weights, env, seed):
    seen, _ = env.reset(seed=seed)
    while env.agents:
        shares = policy(weights, np.array(list(seen.values())))
        seen, rewards, *_ = env.step(dict(zip(seen, shares, strict=True)))
    return rewards["s0"]


def train(generations):
    """The cross-entropy method. Each generation meets new networks, none from the comparison."""
    random = np.random.default_rng(0)
    mean, spread = np.zeros(SIZE), np.full(SIZE, 0.4)
    for generation in range(generations):
        seeds = random.integers(10**6, 10**9, 8).tolist()
        networks = [hopwave.generate("gaussian-ic", flows=PAIRS, seed=seed) for seed in seeds]
        envs = [hopwave.parallel_env(network, rounds=STEPS) for network in networks]
        tried = random.normal(mean, spread, (32, SIZE))
        scores = [fmean(score(w, env, k) for k, env in enumerate(envs)) for w in tried]
        elite = tried[np.argsort(scores)[-8:]]
        mean, spread = elite.mean(axis=0), elite.std(axis=0) + 0.1
        print(f"generation {generation + 1}: {fmean(scores):.3f} bit/s/Hz", flush=True)
    return mean.tolist()


class Feedback(NamedTuple):
    round: Annotated[int, "When it was sent."]
    signal_w: Annotated[float, "On your link to me."]
    interference_w: Annotated[float, "On that link, with the noise."]
    noise_w: Annotated[float, "The noise alone."]


class Learned(hopwave.Protocol):
    """The policy on real nodes: what the environment showed it now comes in messages."""

    problem = "sum-rate"
    messages = (Feedback,)

    def __init__(self, config):
        super().__init__(config)
        self.share, self.steps, self.changed = self.random.random(), 0, 1
        self.gain = config.gain_to(config.flows[0].destination) if config.flows else 0.0

    def step(self, turn):
        config = self.config
        for reading in turn.readings:
            measured = reading.signal_w, reading.interference_w, reading.noise_w
            turn.send(reading.sender, Feedback(turn.round, *measured))
        for receiver, heard in turn.inbox:
            if heard.round > self.changed and (self.steps < STEPS or config.gains_drift):
                told, limit_w = config.gain_to(receiver), config.max_power_w
                if config.gains_drift and self.share:  # it is told no gain that changes
                    self.gain = heard.signal_w / (self.share * limit_w)
                gain = self.gain
                snr, inr = gain * limit_w / heard.noise_w, heard.interference_w / heard.noise_w - 1
                leak = (config.gains[0].sum() - told) * limit_w / config.noise_w
                levels = np.log10(1 + np.array([snr, inr, leak]))
                seen = np.array([self.share, config.flows[0].weight, *levels])
                self.share = float(policy(config.options["params"]["weights"], seen))
                self.steps, self.changed = self.steps + 1, turn.round
        power_w = self.share * config.max_power_w
        linked = (f.destination for f in config.flows if f.destination in config.out_neighbours)
        turn.transmit(hopwave.Transmission(to, power_w) for to in linked)
        if self.steps == STEPS or not config.flows:
            self.state = hopwave.State.SETTLED


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("runs/learned-power"))
    parser.add_argument("--generations", type=int, default=20)
    parser.add_argument("--networks", type=int, default=20, help="to compare on")
    options = parser.parse_args()
    plan = {
        "name": "Learned power control, at 10% loss",
        "generate": [{"kind": "gaussian-ic", "flows": PAIRS}],
        "seeds": list(range(1, options.networks + 1)),
        "vary": {"protocol": ["Learned", "wmmse", "full-power", "central"]},
        "fixed": {"loss": 0.1, "protocol.params": {"weights": train(options.generations)}},
    }
    rows = hopwave.sweep(plan, options.out, protocol=f"{__file__}:Learned")
    print(f"\nmean sum rate on {options.networks} new networks, in bit/s/Hz")
    for name in plan["vary"]["protocol"]:
        mean = fmean(row["objective"] for row in rows if row["protocol"] == name)
        print(f"  {'optimum' if name == 'central' else name:12}{mean:.3f}")
    print(f"figures: {options.out / 'report.html'}")


if __name__ == "__main__":
    main()
