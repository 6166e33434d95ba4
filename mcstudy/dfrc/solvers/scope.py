"""The paper's own problem, to which `sdr` and `relaxed` keep."""

from mcstudy.dfrc.model import limits, utility
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

_CHOICES = {
    "scheme": ("rsma", "sdma"),
    "objective": ("ee",),
    "fairness": ("sum",),
    "quantizer": ("paper", "aqnm", "ideal"),
}
"""What the paper covers is listed, so that whatever is added to the model is refused until it is solved."""


def beyond_the_paper(scenario: Scenario) -> list[str]:
    """The fields that make `scenario` another problem than the paper's."""
    names = [name for name, covered in _CHOICES.items() if getattr(scenario, name) not in covered]
    names += ["weights"] * (len(set(utility.weights(scenario))) > 1)
    names += ["min_user_rate"] * any(utility.floors(scenario))
    return names + [name for name in limits.in_force(scenario) if name != "tau"]


def require_the_papers_problem(solver: str, scenario: Scenario) -> None:
    if names := beyond_the_paper(scenario):
        settings = ", ".join(f"{name}={getattr(scenario, name)!r}" for name in names)
        raise InputError(
            f"solver={solver!r} keeps to the paper's problem, and cannot design for {settings}."
            " Use solver='discrete' or, in a study, leave these cells out with skip=."
        )
