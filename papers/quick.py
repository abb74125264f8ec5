"""The quick form of a plan: fewer random networks, or fewer rounds."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Quick(NamedTuple):
    """The most of each that the quick form keeps. What is unset stays as in the plan."""

    seeds: int | None = None
    generate: int | None = None  # the first entries of `generate`, so list the small ones first
    rounds: int | None = None

    def shortened(self, plan: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """The shorter plan, and each cut in words."""
        short, cuts = dict(plan), []
        for key, most, what in (
            ("seeds", self.seeds, "seeds"),
            ("generate", self.generate, "kinds of network"),
        ):
            if most is not None and most < len(plan.get(key, ())):
                short[key] = plan[key][:most]
                cuts.append(f"{most} of its {len(plan[key])} {what}")
        fixed = plan.get("fixed", {})
        if self.rounds is not None and self.rounds < fixed.get("rounds", float("inf")):
            short["fixed"] = {**fixed, "rounds": self.rounds}
            of = f" of its {fixed['rounds']:,}" if "rounds" in fixed else ""
            cuts.append(f"at most {self.rounds:,}{of} rounds")
        return short, cuts
