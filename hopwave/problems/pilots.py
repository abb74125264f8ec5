"""How a result says what it assumes of pilots."""

UNLINKED_PARTS = "The parts of the network that no link joins"


def ideal_pilots(what_happens: str) -> str:
    return (
        f"{what_happens} by ideal pilots, which carry numbers and are heard without noise, "
        "however weak they are."
    )


def assumed_of_pilots(what_happens: str, *, radio_control: bool, noisy_readings: bool) -> list[str]:
    """Nothing under `--control radio`, where pilots meet noise and a limit on their power."""
    if radio_control:
        return []
    if not noisy_readings:
        return [ideal_pilots(what_happens)]
    return [
        f"{what_happens} by pilots that have only the measurement error, and are heard "
        "however weak they are."
    ]
