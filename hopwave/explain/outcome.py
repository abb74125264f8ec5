"""A run's result, with what an earlier release, or a run that did not finish, left unsaid."""

from collections.abc import Iterator

from hopwave.auditing import describe_objective
from hopwave.explain.round_state import RoundState
from hopwave.records import Run
from hopwave.result import Result
from topologies.radio.validity import variation_assumptions


def result_at(run: Run, state: RoundState) -> Result:
    """The result, or for any other round a result that holds just that round's objective."""
    stated = run.result if state.final else {}
    result = Result.from_dict(stated)
    if not state.final:
        result.protocol, result.objective = str(run.manifest.get("protocol")), state.objective
        result.rounds = state.round
        if run.state == "finished":
            moment = set(variation_assumptions(run.timeline.after(run.result["rounds"])))
            kept = (
                text for text in map(str, run.result.get("assumptions", ())) if text not in moment
            )
            result.assumptions = [*kept, *variation_assumptions(state.network)]
    result.problem, result.own_protocol = None, run.own_protocol
    result.method = None if run.own_protocol else run.scenario.protocol.chosen_method
    describe_objective(result, state.network, state.judge)
    if result.own_problem and not state.final and state.round not in run.audits:
        result.assumptions.append(f"The run ended before {result.problem} audited this round.")
    if state.final and "assumptions" not in stated:
        pinned = {node.id for node in run.scenario.nodes if node.subbands is not None}
        chose = any(state.subbands(n) is not None for n in state.entries.keys() - pinned)
        if result.problem and chose:
            result.optimum_of = "the bands that the nodes chose"
        result.assumptions = list(_unrecorded(result))
    result.assumptions = list(map(str, result.assumptions))
    return result


def _unrecorded(result: Result) -> Iterator[str]:
    yield "The hopwave that wrote this result did not record what it assumed."
    if "negotiations" in result.extra and result.objective is not None:
        yield "Its objective is that of the best frame, which may not be where the method ended."
    if result.status == "converged" and result.objective is None:
        yield "It said converged although the nodes' objective was not a finite number."
