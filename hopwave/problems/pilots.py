"""How a result says what it assumes of pilots."""

from hopwave.problems.problem import Reports

UNLINKED_PARTS = "The parts of the network that no link joins"


def assumed_of_pilots(what_happens: str, reports: Reports) -> list[str]:
    """By what the nodes report of their radios, in `radio_control` and `noisy_readings`.

    Nothing under `--control radio`, where pilots meet noise and a limit on their power.
    """
    if any(report.get("radio_control") for report in reports.values()):
        return []
    if any(report.get("noisy_readings") for report in reports.values()):
        kind = "pilots that have only the measurement error, and are heard"
    else:
        kind = "ideal pilots, which carry numbers and are heard without noise,"
    return [f"{what_happens} by {kind} however weak they are."]
