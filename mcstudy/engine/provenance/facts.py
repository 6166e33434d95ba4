"""What a walk through a study finds out that bears on parts which it has already described."""

from collections.abc import Hashable
from typing import Any


class Facts:
    """A walk is repeated until none of the answers that it was given has changed. A fact is never revised."""

    def __init__(self, inherited: "Facts | None" = None) -> None:
        self.known: dict[tuple[Hashable, ...], Any] = dict(inherited.known) if inherited else {}
        self._missed: set[tuple[Hashable, ...]] = set()

    def learn(self, *key: Hashable, fact: Any = True) -> None:
        """Note a fact, unless there is one under this key."""
        self.known.setdefault(key, fact)

    def ask(self, *key: Hashable) -> Any:
        """The fact under this key, or None."""
        if key not in self.known:
            self._missed.add(key)
        return self.known.get(key)

    def within_a_cache(self) -> "Facts":
        """A copy for a walk through a cached value, in which cells may have left their data."""
        facts = Facts(self)
        facts.learn("within a cache")
        return facts

    def came_late(self) -> bool:
        """Whether, since the last call, a fact was learnt after it had been asked for."""
        missed, self._missed = self._missed, set()
        return not missed.isdisjoint(self.known)
