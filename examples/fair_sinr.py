"""A protocol with a problem of its own, the highest SINR for the worst link, beside two built-ins.

python examples/fair_sinr.py
"""

import numpy as np

import hopwave


class WorstSinr(hopwave.Problem):
    maximise = True
    objective_name = "despread SINR of the worst link"

    def audit(self, network, answer):
        if not network.links:
            raise hopwave.AuditError("no node is in reach of another")
        worst = min(network.links, key=lambda link: answer.sinr(*link))
        if not answer.sinr(*worst):
            raise hopwave.AuditError(f"the link {worst[0]} -> {worst[1]} is silent")
        return network.processing_gain * answer.sinr(*worst)

    def optimum(self, network):
        """With one node at its limit, 1 / SINR is a Perron root. The tightest node decides."""
        if not network.links:
            return 0.0
        gain = network.link_gain_matrix()
        own = np.diag(gain)
        cross = gain / own[:, None] - np.eye(len(own))
        noise = np.array([network.noise_w[to] for _, to in network.links]) / own
        roots = []
        for node, limit_w in network.max_power_w.items():
            sends = [sender == node for sender, _ in network.links]
            roots.append(abs(np.linalg.eigvals(cross + np.outer(noise, sends) / limit_w)).max())
        return network.processing_gain / max(roots)


class Balance(hopwave.SynchronousProtocol):
    """Power iteration: each link asks for its power / its SINR, and all scale to fit the limits."""

    problem = WorstSinr

    def program(self, sync):
        config = self.config
        receivers = [to for to in config.out_neighbours if to in sync.neighbours]
        power = {to: config.max_power_w / len(receivers) for to in receivers}
        change = 1.0
        while change > 1e-5:
            sync.turn.transmit(hopwave.Transmission(to, watts) for to, watts in power.items())
            yield from sync.barrier("on the air")
            heard = {reading.sender: reading.sinr for reading in sync.turn.readings}
            sinr = yield from sync.swap("sinr", heard, receivers)
            wanted = {to: power[to] / sinr[to] for to in power}
            excess = yield from sync.total("excess", sum(wanted.values()) / config.max_power_w, max)
            moves = [abs(1 - power[to] * excess / wanted[to]) for to in power]
            power = {to: watts / excess for to, watts in wanted.items()}
            change = yield from sync.total("change", max(moves, default=0.0), max)
        self.state = hopwave.State.SETTLED


PLAN = {
    "name": "The worst link's SINR",
    "generate": [{"kind": "random", "nodes": 8, "flows": 0}],
    "seeds": [1, 2, 3, 4, 5],
    "vary": {"protocol": ["Balance", "foschini-miljanic", "etx"]},
    # `problem` judges the built-ins by WorstSinr too, though they pursue other aims.
    "fixed": {"problem": "WorstSinr", "loss": 0.1, "radio.sinr_target": 5},
}

if __name__ == "__main__":
    rows = hopwave.sweep(PLAN, "runs/fair-sinr", protocol=Balance)
    for name in PLAN["vary"]["protocol"]:
        gaps = [row["gap"] for row in rows if row["protocol"] == name]
        print(f"{name}: {np.mean(gaps):.2%} short of the optimum, on average")
    print("runs/fair-sinr/report.html")
