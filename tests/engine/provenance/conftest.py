"""Compare two studies as a rerun would, without solving a cell."""

import json

import pytest

from mcstudy.engine.provenance.fingerprint import fingerprint
from mcstudy.engine.provenance.staleness import in_words, unaccepted
from mcstudy.study import definition_of


class Stored:
    """What a result would record of a study, at the time that this is made."""

    def __init__(self, study, *, first_edition=False):
        definition = definition_of(study)
        scopes = json.loads(json.dumps(fingerprint(definition.caller, with_first_edition=True)[0]))
        self.scopes = {
            name: parts for name, parts in scopes.items() if not (first_edition and name[:1] == "+")
        }
        self.labels = {name: axis.labels for name, axis in definition.axes.items()}

    def refusal(self, study):
        """The changes that a rerun with `study` would name, or None."""
        now = Stored(study)
        shared = {name: set(labels) & set(now.labels.get(name, ())) for name, labels in self.labels.items()}
        entry = unaccepted([self.scopes], now.scopes, [], [shared])
        return entry and in_words(entry)


@pytest.fixture
def stored():
    return Stored
