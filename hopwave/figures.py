"""A result in words: what ran, each number with its meaning, and what a reader must know.

The summary, the reports, `explain` and `Result` itself all take their wording from here.
"""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING, NamedTuple

from hopwave.records.tables import counted, figure, some

if TYPE_CHECKING:
    from hopwave.result import Result

TOLERATED = 1e-3  # the most that tolerances can put an objective past the optimum
_DIGITS = 7
_LEAST_GAP = 1e-6  # the last digit that a gap is printed with
_POOR_GAP = 0.01  # from here on, `converged` alone would be taken for more than it says


class Figure(NamedTuple):
    label: str
    value: str
    meaning: str


def what_ran(protocol: str, method: str | None, problem: str | None, *, own: bool) -> str:
    audited = f", audited as {problem}" if problem and (own or problem != protocol) else ""
    if own:
        return f"your class {protocol}{audited}"
    return protocol + (f", method {method}" if method else "") + audited


def ran(result: "Result") -> str:
    """Who found a result."""
    if result.exact is None:
        return what_ran(result.protocol, result.method, result.problem, own=result.own_protocol)
    if _is_stated(result):
        return f"your problem {result.problem}, its optimum"
    solver = f"central baseline {result.method}" if result.method else "central solver"
    return f"{result.protocol}, {solver}" + f", audited as {result.problem}" * result.own_problem


def _is_stated(result: "Result") -> bool:
    """The value of a user's `optimum`, which has no allocation to audit."""
    return result.own_problem and result.exact is not None and not result.method


def ending(result: "Result") -> str:
    """The status, and what it took."""
    if not result.rounds:
        return result.status
    sent = counted(result.messages, "message")
    return f"{result.status} after {counted(result.rounds, 'round')} and {sent}"


def direction(maximise: bool) -> str:
    return f"{'higher' if maximise else 'lower'} is better"


def leaves_out(flow_ids: Sequence[str]) -> str:
    return f"leaves out the {'flow' if len(flow_ids) == 1 else 'flows'} {some(flow_ids, 8)}"


def objective_meaning(result: "Result") -> str:
    """What the objective is, which way is better, and which flows it leaves out."""
    lost = result.left_out_flows
    if result.problem is None:
        parts = ["the sum of the nodes' own figures", "not audited"]
        parts.append("the nodes may set none" if result.objective == 0 else "no direction stated")
        return "; ".join([*parts, f"cut off: {some(lost, 8)}"] if lost else parts)
    parts = [result.objective_name] if result.objective_name else []
    if result.maximise is not None:
        parts.append(direction(result.maximise))
    if result.objective is not None:
        parts.append(f"as {result.problem}.optimum states it" if _is_stated(result) else "audited")
    if result.exact is False and not result.method and result.objective is not None:
        parts.append("the best found, not proven best")
    return "; ".join([*parts, leaves_out(lost)] if lost else parts)


def figures(result: "Result") -> Iterator[Figure]:
    """The objective, and each yardstick followed by the gap to it."""
    if result.tracking:
        yield from tracking_figures(result)
        for label, value, meaning in _of_the_allocation(result):
            yield Figure(label, value, f"in the last round; {meaning}")
    else:
        yield from _of_the_allocation(result)


def tracking_figures(result: "Result") -> Iterator[Figure]:
    assert result.tracking
    tracking, samples = result.tracking, result.tracking["samples"]
    if not samples:
        return
    valid = sum(sample["valid"] for sample in samples)
    rounds = f"{counted(len(samples), 'sampled round')} of the second half"
    checked = "pass the audit" if result.problem else "keep to the power limits"
    meaning = f"{valid} of {rounds} {checked}"
    if hopeless := sum("infeasible" in sample for sample in samples):
        meaning += f"; in {hopeless}, no allocation would"
    yield Figure("valid", f"{tracking['valid_share']:.1%}", meaning)
    only, scale = _qualifiers(result)
    if compared := sum(sample["gap"] is not None for sample in samples):
        over = f"over {counted(compared, 'valid sample')}"
        meaning = f"short of each round's own optimum{scale}{only}; {over}"
        yield Figure("mean gap", gap_text(tracking["mean_gap"]), meaning)
        yield Figure("worst gap", gap_text(tracking["worst_gap"]), "of those")
    if (gap := tracking.get("mean_gap_to_best_known")) is not None:
        meaning = f"short of a central search in each valid sample{scale}{only}; not proven best"
        yield Figure("mean gap to best known", gap_text(gap), meaning)


def signalling(result: "Result") -> Iterator[Figure]:
    """What the nodes' control cost, if the result is a run's."""
    if not (used := result.signalling):
        return
    parts = []
    if used["share"] is not None:
        rate = f"{figure(used['link_mbps'] * 1000)} kbit/s each way on a link"
        parts.append(f"{rate}, or {figure(100 * used['share'], 2)}% of a link alone at full power")
    if used["unsent_bytes"]:
        parts.append(f"{used['unsent_bytes'] / used['bytes']:.1%} never went on the air")
    if used["pilots"]:
        parts.append(f"pilots in {counted(used['pilots'], 'node-round')}")
    if used["mini_slots"]:
        parts.append(counted(used["mini_slots"], "mini-slot"))
    parts.append("not taken from the flows' capacity")
    yield Figure("signalling", counted(used["bytes"], "byte"), "; ".join(parts))


def _of_the_allocation(result: "Result") -> Iterator[Figure]:
    yardsticks = list(_yardsticks(result))
    if result.objective is not None:
        yield Figure("objective", number(result.objective), objective_meaning(result))
    elif yardsticks:
        yield Figure("objective", "none", f"no valid allocation; {objective_meaning(result)}")
    if result.best_objective is not None:
        meaning = "the best that the method passed through; the objective is where it ended"
        yield Figure("best objective", number(result.best_objective), meaning)
    yield from yardsticks


def _qualifiers(result: "Result") -> tuple[str, str]:
    """Words to append: what the optimum holds fixed, and what a gap is a share of."""
    only = f", only for {result.optimum_of}" if result.optimum_of else ""
    scale = f", in {result.gap_of}" if result.gap_of else ""
    return only, scale


def _yardsticks(result: "Result") -> Iterator[Figure]:
    only, scale = _qualifiers(result)
    if result.optimum is not None:
        source = f"{result.problem}.optimum" if result.own_problem else "the central solver"
        yield Figure("optimum", number(result.optimum), f"from {source}{only}")
    if result.gap is not None:
        side = "short of the optimum"
        if _is_ahead(result):
            side = "past the optimum" + ", by tolerances" * (abs(result.gap) <= TOLERATED)
        yield Figure("gap", gap_text(result.gap), f"{side}{scale}{only}")
    if result.bound is not None:
        value = outward(result.bound, up=bool(result.maximise))
        yield Figure("bound", value, f"proven: nothing does better{only}")
    if result.proven_gap is not None:
        meaning = f"the most that the objective can fall short{scale}{only}"
        yield Figure("proven gap", at_most(result.proven_gap), meaning)
    if result.best_known is not None:
        over = " over other choices too" if result.optimum_of else ""
        meaning = f"from a central search{over}, not proven best"
        yield Figure("best known", number(result.best_known), meaning)
    if (gap := result.gap_to_best_known) is not None:
        side = "the nodes did better" if gap <= -_LEAST_GAP else "short of the best known"
        yield Figure("gap to best known", gap_text(gap), f"{side}{scale}")


def _is_ahead(result: "Result") -> bool:
    """Not every problem's `gap` has a sign that says so."""
    if result.objective is None or result.optimum is None or abs(result.gap or 0) < _LEAST_GAP:
        return False
    return (result.objective > result.optimum) == result.maximise


def number(value: float) -> str:
    return f"{value:.{_DIGITS}g}"


def outward(bound: float, *, up: bool) -> str:
    """A bound, rounded away from the optimum so that what is printed is proven too."""
    context = Context(prec=_DIGITS, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return number(float(context.create_decimal(repr(float(bound)))))


def gap_text(gap: float) -> str:
    """A gap as a percentage, which reads as 0 only if it is."""
    if abs(gap) < _LEAST_GAP:
        return "<0.0001%" if gap else "0%"
    return f"{gap:.4%}" if abs(gap) < 1e4 else f"{100 * gap:.4e}%"


def at_most(gap: float) -> str:
    """A proven gap, rounded up so that what is printed is proven too."""
    if gap < _LEAST_GAP:  # at 0 the objective has reached the bound only within the tolerances
        return "<0.0001%"
    percent = Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(float(gap))) * 100
    return f"{float(percent):g}%"


def cautions(result: "Result") -> Iterator[str]:
    """What the status and the numbers do not say by themselves, a sentence each."""
    if result.objective is not None and result.left_out_flows:
        lost = counted(len(result.left_out_flows), "flow")
        yield (
            f"With {lost} cut off, the objective cannot be compared with that of a network "
            "that serves every flow."
        )
    if result.status == "converged" and result.exact is None:
        yield from _what_converged_means(result)
    if result.tracking:
        yield "Completed means only that the run lasted its rounds."
        samples = result.tracking["samples"]
        if cut := sum("cut_flows" in sample for sample in samples):
            yield (
                f"In {cut} of the {counted(len(samples), 'sample')} some flows had no route; the "
                "objective and the optimum both leave them out."
            )
        if failed := [sample for sample in samples if "solver_error" in sample]:
            yield (
                f"The central solver failed in {len(failed)} of the "
                f"{counted(len(samples), 'sample')}, which the gaps leave out. In round "
                f"{failed[0]['round']}: {failed[0]['solver_error']}"
            )
    yield from result.assumptions


def _what_converged_means(result: "Result") -> Iterator[str]:
    if result.problem is None:
        yield "With no problem named, only the nodes' power limits were checked."
        return
    settled = "Converged means that the nodes settled on a valid answer"
    gaps = [
        (0.0 if _is_ahead(result) else result.gap, "optimum"),
        (result.gap_to_best_known, "best known"),
    ]
    if known := [(gap, name) for gap, name in gaps if gap is not None]:
        gap, name = max(known)
        if gap >= _POOR_GAP:
            yield f"{settled}; this one has a gap of {gap:.1%} to the {name}."
    elif result.proven_gap is None:
        yield f"{settled}; nothing here shows how far it is from the best."
    elif result.proven_gap >= _POOR_GAP:
        yield f"{settled}; this one may have a gap of up to {at_most(result.proven_gap)}."


def bottleneck(result: "Result") -> Iterator[str]:
    """A sentence, if the result's plan names one."""
    if (plan := result.extra.get("plan")) and plan["bottleneck"]:
        yield f"Bottleneck, by {plan['prices']['text']}. {plan['bottleneck']['text']}"


def doubt_on_rates(result: "Result") -> str | None:
    """Why a result's rates are no more than claims, if they are."""
    if result.problem is None:
        return "as the nodes report them, not audited"
    if result.objective is None and (result.slots or result.routes or result.rounds):
        return "as claimed; the allocation is not valid"
    passed_its_own = not result.own_protocol and result.status == "converged"
    if result.own_problem and result.rounds and not passed_its_own:
        return f"as the nodes report them, checked only as far as {result.problem}.audit does"
    return None
