"""The `protocol` section of a scenario, which has the options of every built-in problem."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field, JsonValue, create_model

from topologies.model.description import ProblemDescription, description_of
from topologies.model.section import Section


class BaseOptions(Section):
    """Which protocol runs, and its constants. Keys of other protocols are allowed and unused."""

    name: str
    method: str | None = Field(None, description="The protocol's variant; unset, its first.")

    if TYPE_CHECKING:  # `options_model` adds the other keys; `OptionGroup.of` gives their types.

        def __getattr__(self, key: str) -> Any: ...

    @property
    def chosen_method(self) -> str | None:
        """`method`, or the protocol's default."""
        description = description_of(self.name)
        named = description.methods if description.names_default_method else ()
        return self.method or next(iter(named), None)

    def constants(self) -> dict[str, Any]:
        """What every node is told of this section."""
        return {**self.model_dump(), "method": self.chosen_method}


def options_model(problems: Sequence[ProblemDescription], module: str) -> type[BaseOptions]:
    """The section's class, to be kept as `Options` in `module`. The first problem is the default.

    Its keys follow the problems' order, and a shared group comes with the last problem to use it.
    """
    # pydantic lists the fields of the last base first.
    groups = dict.fromkeys(group for each in problems[::-1] for group in each.options[::-1])
    bases: tuple[Any, ...] = (*groups, BaseOptions)
    keys = ["params", *(key for base in bases for key in base.model_fields)]
    if repeated := {key for key in keys if keys.count(key) > 1}:
        raise TypeError(f"two groups of options define {', '.join(sorted(repeated))}")
    return create_model(
        "Options",
        __base__=bases,
        __module__=module,
        __doc__=BaseOptions.__doc__,
        name=(str, Field(problems[0].name, description="The protocol.")),
        params=(
            dict[str, JsonValue],
            Field({}, description="Constants for a protocol of your own."),
        ),
    )
