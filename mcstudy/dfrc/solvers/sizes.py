"""The sizes past which the compiled solvers refuse a problem, where it would take hours or all memory."""

from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.errors import InputError

MOST_ANTENNAS, MOST_USERS = 1024, 128
MOST_CHANNEL_VALUES = 2**25
"""samples x users x antennas. The kernel holds each in all eight lanes, which makes 2 GB."""


def check(scenario: Scenario, samples: int) -> None:
    sizes = {
        "antennas": (scenario.antennas, MOST_ANTENNAS),
        "users": (scenario.users, MOST_USERS),
        "channel values (samples x users x antennas)": (
            samples * scenario.users * scenario.antennas,
            MOST_CHANNEL_VALUES,
        ),
    }
    for name, (size, most) in sizes.items():
        if size > most:
            raise InputError(
                f"The compiled solvers take at most {most:,} {name}, not {size:,}."
                " Your own method and dfrc.evaluate have no such limit."
            )
