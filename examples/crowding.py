"""Networks of your own: what Foschini and Miljanic's power control costs as pairs crowd together.

python examples/crowding.py
"""

import numpy as np

import hopwave

RADIO = {
    "bandwidth_mhz": 5,
    "noise_w": 1e-13,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
    "sinr_target": 10,
}


def pairs(seed, spacing_m):
    """Nine senders on a square grid, each with its receiver 20 m away in a random direction."""
    random = np.random.default_rng(seed)
    nodes, links = [], []
    for pair, angle in enumerate(random.uniform(0, 2 * np.pi, 9)):
        x, y = spacing_m * (pair % 3), spacing_m * (pair // 3)
        nodes.append({"id": f"tx{pair}", "x": x, "y": y})
        nodes.append({"id": f"rx{pair}", "x": x + 20 * np.cos(angle), "y": y + 20 * np.sin(angle)})
        links.append([f"tx{pair}", f"rx{pair}"])
    protocol = {"name": "foschini-miljanic"}
    return {"radio": RADIO, "nodes": nodes, "one_way_links": links, "protocol": protocol}


PLAN = {
    "name": "Power control as pairs crowd together",
    "seeds": [1, 2, 3, 4, 5],
    "vary": {"generate.spacing_m": [60, 75, 90, 120, 200]},
    "fixed": {"loss": 0.2},
}

if __name__ == "__main__":
    rows = hopwave.sweep(PLAN, "runs/crowding", generator=pairs)
    for spacing_m in PLAN["vary"]["generate.spacing_m"]:
        statuses = [row["status"] for row in rows if row["generate.spacing_m"] == spacing_m]
        counts = ", ".join(f"{statuses.count(s)} {s}" for s in dict.fromkeys(statuses))
        print(f"{spacing_m} m apart: {counts}")
    print("runs/crowding/report.html")
