"""Soldati's thesis, chapter 4: STDMA."""

from hopwave.sweeps.rows import Row
from papers.comparison import Exhibit, Line, Study, Sweeps, change, only, spread
from papers.soldati import against_central, utility_table

# The optima of the thesis's sample networks: tables 4.8 and 4.17.
_STDMA_OPTIMUM, _WIMAX_OPTIMUM = 98.99, 95.88
_LINKS = 36


def _stdma(sweeps: Sweeps) -> list[Exhibit]:
    def solved(solver: str, plan: str = "central") -> Row:
        return only(sweeps[f"stdma-{plan}"], {"solver": solver})

    def run(plan: str, method: str) -> Row:
        return only(sweeps[f"stdma-{plan}"], {"protocol.method": method})

    def rolled(slots_per_link: int) -> Row:
        return only(sweeps["stdma-rolling"], {"protocol.horizon": slots_per_link * _LINKS})

    growing = [
        ("cross decomposition", 95.41, solved("cross")),
        ("mean-value cross decomposition", 94.44, solved("mean-value-cross")),
        ("DPC/ALP", 83.69, run("growing", "dpc-alp")),
        ("RTS-CTS, global knowledge", 78.97, run("growing", "rts-cts")),
        ("contention graph", 64.39, run("growing", "contention-graph")),
        ("probing, hopwave's default", None, run("growing", "probing")),
    ]
    rolling = [
        ("best group (ours: probing), 3L", 97.78, rolled(3)),
        ("best group (ours: probing), 2L", 96.28, rolled(2)),
        ("DPC/ALP, 3L", 89.40, only(sweeps["stdma-rolling-dpc"], {})),
    ]
    wimax = [
        ("best group (ours: probing), 2L", 94.80, run("wimax", "probing")),
        ("cross decomposition", 93.45, solved("cross", "central-wimax")),
        ("two-hop scheduling, 2L", 81.33, run("wimax", "wimax")),
        ("TDMA", 57.07, solved("tdma", "central-wimax")),
    ]
    cross = against_central(sweeps["stdma-central-random"], "cross")
    dpc = [change(row["objective"], row["optimum"]) for row in sweeps["stdma-random"]]
    random = [
        Line(f"cross decomposition, {len(cross)} networks", "-11.7% (-15% to -2%)", spread(cross)),
        Line(f"DPC/ALP, {len(dpc)} networks", "-18.7% (-20% to -13%)", spread(dpc)),
    ]
    return [
        utility_table(
            "Tables 4.8 and 4.10, a growing frame", _STDMA_OPTIMUM, solved("central"), growing
        ),
        utility_table("Table 4.16, a rolling frame", _STDMA_OPTIMUM, solved("central"), rolling),
        utility_table(
            "Table 4.17, WiMax", _WIMAX_OPTIMUM, solved("central", "central-wimax"), wimax
        ),
        Exhibit("Section 4.3: utility against the optimum on random 10-node networks", random),
    ]


STDMA = Study(
    "Soldati, chapter 4",
    (
        *("stdma-central", "stdma-central-wimax", "stdma-central-random"),
        *("stdma-growing", "stdma-rolling", "stdma-rolling-dpc", "stdma-wimax", "stdma-random"),
    ),
    _stdma,
)
