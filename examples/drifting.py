"""When does adapting stop paying? The gap against the channel's speed, and the control rate.

python examples/drifting.py [NETWORKS]
"""

import statistics
import sys

import hopwave

PROTOCOLS = ["subband", "subband/paper", "Static"]


class Static(hopwave.Protocol):
    """Holds its part of a plan that was solved centrally, once, for the mean gains."""

    problem = "subband"
    uses_radio = False

    def step(self, turn):
        pass

    def report(self):
        return self.config.options["params"]["plan"][self.config.id]


def network(seed):
    """Eight nodes with elastic flows, under 3 dB of shadowing, and the plan that `Static` holds."""
    still = hopwave.generate("random", nodes=8, seed=seed, protocol="subband")
    still = hopwave.load(still, set={"flows.*.elastic": True})
    best = hopwave.solve(still)
    plan = {node["id"]: {"subbands": node["subbands"]} for node in best.nodes}
    for node_id, part in plan.items():
        own = {flow.id for flow in still.flows if flow.source == node_id}
        part["flows"] = [flow for flow in best.flows if flow["id"] in own]
        part["routes"] = [route for route in best.routes if route["from"] == node_id]
        part["transmissions"] = [t for t in best.slots[0]["transmissions"] if t["from"] == node_id]
    changes = {
        "nodes": [
            {**node, "subbands": plan[node["id"]]["subbands"]} for node in still.to_dict()["nodes"]
        ],
        "channel.shadowing": {"sigma_db": 3, "time_s": 3},
        "protocol.params.plan": plan,
    }
    return hopwave.load(still, set=changes)


QUESTIONS = {
    "speed": ("channel.shadowing.time_s", [0.03, 0.1, 0.3, 1, 10]),
    "control-rate": ("control_kbps", [3, 10, 30, 100, 1000]),
}


def outcome(rows):
    """Over the seeds: the valid share, and the mean gap of the valid samples."""
    valid = statistics.fmean(row["valid_share"] for row in rows)
    if not valid:
        return "never valid"
    gap = statistics.fmean(
        row["mean_gap"] * row["valid_share"] for row in rows if row["valid_share"]
    )
    return f"{valid:.0%} valid, gap {gap / valid:.2%}"


if __name__ == "__main__":
    seeds = list(range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 1)))
    for name, (key, values) in QUESTIONS.items():
        plan = {
            "name": f"Adapting, against {key}",
            "seeds": seeds,
            "vary": {"protocol": PROTOCOLS, key: values},
            "fixed": {"rounds": 1000, "samples": 10},
        }
        rows = hopwave.sweep(plan, f"runs/drifting-{name}", protocol=Static, generator=network)
        print(f"{key:>24}", *(f"{protocol:>26}" for protocol in PROTOCOLS))
        for value in values:
            cells = ([r for r in rows if (r["protocol"], r[key]) == (p, value)] for p in PROTOCOLS)
            print(f"{value:>24}", *(f"{outcome(cell):>26}" for cell in cells))
        print(f"runs/drifting-{name}/report.html")
