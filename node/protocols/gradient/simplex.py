"""The scaled projection step that moves traffic between alternatives."""

Alternative = tuple[int, float, float, float]
"""A key, its present fraction, its marginal cost, and its step size: 1 / its diagonal entry."""


def projected_step(options: list[Alternative]) -> dict[int, float]:
    """The positive fractions after one step of eq. (12) with a diagonal matrix.

    The step v stays on the simplex and minimises Σ cost v + v² / (2 step_size).
    """
    # Costs are relative to that of the largest step size, which would magnify rounding errors.
    # Each pass solves without the bounds, then drops the alternatives that went negative.
    while len(options) > 1:
        base = most = held = pull = total = 0.0
        for _, _, cost, step_size in options:
            if step_size > most:
                base, most = cost, step_size
        for _, fraction, cost, step_size in options:
            held += fraction
            pull += step_size * (cost - base)
            total += step_size
        level = (1.0 - held + pull) / total
        moved = {}
        for key, fraction, cost, step_size in options:
            fraction += step_size * (level - (cost - base))
            if fraction > 0.0:
                moved[key] = fraction
        if len(moved) == len(options):
            return moved
        options = [option for option in options if option[0] in moved]
    return {options[0][0]: 1.0}
