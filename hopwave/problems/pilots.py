"""How a result says that it rests on pilots which no real radio could hear."""

UNLINKED_PARTS = "The parts of the network that no link joins"


def ideal_pilots(what_happens: str) -> str:
    return (
        f"{what_happens} by ideal pilots, which carry numbers and are heard without noise, "
        "however weak they are."
    )
