"""How hard a search of a real star tries."""

from typing import NamedTuple


class Effort(NamedTuple):
    """How many of each thing a search tries."""

    starts: int
    steps: int
    hypotheses: int
    backgrounds: int
    orbits: int
    rounds: int
    components: int


QUICK = Effort(
    starts=5, steps=3, hypotheses=48, backgrounds=10, orbits=720, rounds=0, components=256
)
FULL = Effort(
    starts=12, steps=7, hypotheses=256, backgrounds=32, orbits=9000, rounds=2, components=2048
)
