"""Labels, accepted changes, and values that move between `fixed` and the grid, in both editions."""

import functools

import numpy as np
import pytest

from mcstudy import Study, declare
from mcstudy.engine.provenance.fingerprint import fingerprint
from mcstudy.engine.provenance.staleness import in_words, joined, unaccepted
from mcstudy.engine.storage.moved_axes import Mover
from mcstudy.study import definition_of

editions = pytest.mark.parametrize("first_edition", [False, True])


def echo(rng, *, x=7, other=None):
    return {"y": x}


def linear(d):
    return d


def square(d):
    return d * d


def on_axis(values, **more):
    return Study(echo, grid={"x": values}, draws=1, **more)


def fixed(value):
    return Study(echo, grid={}, fixed={"x": value}, draws=1)


def mover(study):
    caller = definition_of(study).caller
    return Mover(caller, fingerprint(caller, with_first_edition=True)[0])


def as_axis(scopes, name, study):
    return mover(study).as_axis(scopes, name)


def as_fixed(scopes, name, labels, study):
    return mover(study).as_fixed(scopes, name, labels)


@editions
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ([0, 20], {0: 0, 20: 100}, "the value of x=20 changed from 20 to 100"),
        ({0: 0, 20: 100}, [0, 20], "the value of x=20 changed from 100 to 20"),
        ({1: "a"}, {1: "b", 1.5: "c"}, "the value of x=1 changed"),
        ({1: "a", 1.5: "c"}, {1: "b"}, "the value of x=1"),
        (["linear"], [linear], "the value of x='linear' changed; the helper 'linear' of x='linear' is new"),
        ([linear], ["linear"], "the value of x='linear' changed; the helper 'linear' of x='linear' is gone"),
        ([1000, 2000], {int("1000"): 1000.0}, None),
        (["a"], ["a", linear], None),
        ({1: "a"}, {1: "a", 1.5: "c"}, None),
        ([0], {20: 100}, None),
    ],
)
def test_a_label_must_stand_for_the_same_value(stored, first_edition, old, new, named):
    refusal = stored(on_axis(old), first_edition=first_edition).refusal(on_axis(new))
    assert refusal.startswith(named) if named else refusal is None


@editions
def test_a_fixed_value_that_comes_or_goes(stored, first_edition):
    without, given = on_axis([1]), on_axis([1], fixed={"other": 2.5})
    assert stored(without, first_edition=first_edition).refusal(given) == "the fixed value 'other' is new"
    assert stored(given, first_edition=first_edition).refusal(without) == "the fixed value 'other' is gone"


def test_a_default_that_is_spelt_out_is_no_change(stored):
    assert stored(Study(echo, grid={}, draws=1)).refusal(fixed(7)) is None
    assert (
        stored(Study(echo, grid={}, draws=1)).refusal(fixed(8)) == "the fixed value 'x' changed from 7 to 8"
    )


@editions
def test_the_numpy_version_counts_to_its_second_number(stored, first_edition, monkeypatch):
    monkeypatch.setattr(np, "__version__", "2.1.0")
    before = stored(fixed(1), first_edition=first_edition)
    monkeypatch.setattr(np, "__version__", "2.1.9")
    assert before.refusal(fixed(1)) is None
    monkeypatch.setattr(np, "__version__", "2.2.0")
    assert before.refusal(fixed(1)) == "the NumPy version changed from 2.1 to 2.2"


@editions
def test_the_keywords_of_a_partial_and_keyword_only_defaults_count(stored, first_edition):
    def with_default(taps):
        return Study(lambda rng, *, taps=taps: {}, grid={}, draws=1)

    def with_keyword(taps):
        return Study(functools.partial(echo, x=taps), grid={}, draws=1)

    for make in (with_default, with_keyword):
        before = stored(make([1]), first_edition=first_edition)
        assert before.refusal(make([1])) is None
        assert before.refusal(make([2])).startswith("the function")


def test_a_study_that_the_first_edition_cannot_read_is_not_one_that_it_stored(stored):
    deep = functools.reduce(lambda rest, _: [rest], range(2000), [])
    assert stored(fixed([]), first_edition=True).refusal(fixed(deep))
    assert stored(fixed(deep)).refusal(fixed(deep)) is None


def test_what_is_derived_counts_and_what_is_skipped_does_not(stored):
    def study(rule=lambda db, gain: gain * db, gain=2, most=5, skip=lambda db, top: db > top):
        derived = {"x": lambda y: y, "y": rule, "top": lambda most: most}
        return Study(
            echo, grid={"db": [1]}, fixed={"gain": gain, "most": most}, derived=derived, skip=skip, draws=1
        )

    before = stored(study())
    assert before.refusal(study(most=6, skip=lambda db, top: db >= top)) is None
    assert before.refusal(study(gain=3)) == "the fixed value 'gain' changed from 2 to 3"
    assert before.refusal(study(lambda db, gain: gain + db)) == "the derived value 'y' changed"


def test_what_prepare_sets_up_counts_and_the_rest_of_a_declaration_does_not(stored):
    def study(**declared):
        return Study(declare(**declared)(lambda rng, x: {}), grid={"x": [1]}, draws=1)

    assert stored(study(prepare=linear)).refusal(study(prepare=square))
    assert stored(study()).refusal(study(whole=["x"], check=linear, axes={"x": {"units": "W"}})) is None


@editions
def test_accepted_changes_are_followed_to_the_end_and_only_forwards(stored, first_edition):
    steps = [stored(fixed(number), first_edition=first_edition).scopes for number in range(5)]
    history = [unaccepted([steps[number]], steps[number + 1], []) for number in (2, 0, 1)]
    assert history[0]["changes"] == ["the fixed value 'x' changed from 2 to 3"]
    assert unaccepted(steps[:4], steps[3], history) is None
    assert in_words(unaccepted([steps[0]], steps[4], history)) == "the fixed value 'x' changed from 0 to 4"
    assert in_words(unaccepted([steps[3]], steps[0], history)) == "the fixed value 'x' changed from 3 to 0"
    assert unaccepted([steps[0]], steps[3], history[:2])


def test_accepting_a_change_of_one_value_accepts_no_other(stored):
    def scopes(x, other):
        return stored(Study(echo, grid={}, fixed={"x": x, "other": other}, draws=1)).scopes

    history = [unaccepted([scopes(1, 1)], scopes(2, 1), [])]
    assert (
        in_words(unaccepted([scopes(1, 1)], scopes(2, 2), history))
        == "the fixed value 'other' changed from 1 to 2"
    )


def test_histories_join_in_time_and_no_change_is_left_out():
    early, late = {"time": "2020", "changes": list("abcdef")}, {"time": "2021", "changes": list("abcdefgh")}
    assert joined([[late], [early, dict(reversed(late.items()))]]) == [early, late]
    assert in_words(late) == "a; b; c; d; e; f; g; h"


MOVES = [
    (4, [2, 4], 4),
    (4, [0.5, 4], 4),
    (0, [1, 0], 0),
    ("b", ["a", "b"], "b"),
    ((4, 8), {"even": (4, 4), "mixed": (4, 8)}, "mixed"),
    (square, [linear, square], "square"),
]


@editions
@pytest.mark.parametrize(("value", "axis", "label"), MOVES)
def test_a_fixed_value_becomes_an_axis_and_back(stored, first_edition, value, axis, label):
    one, many = fixed(value), on_axis(axis)
    found, moved = as_axis(stored(one, first_edition=first_edition).scopes, "x", many)
    assert found == label
    assert unaccepted([moved], stored(many).scopes, [], [{"x": [label]}]) is None
    before = stored(many, first_edition=first_edition)
    found, moved = as_fixed(before.scopes, "x", before.labels["x"], one)
    assert found == label
    assert unaccepted([moved], stored(one).scopes, []) is None


@editions
def test_a_default_becomes_an_axis_and_back(stored, first_edition):
    bare, many = Study(echo, grid={}, draws=1), on_axis([6, 7])
    found, moved = as_axis(stored(bare, first_edition=first_edition).scopes, "x", many)
    assert (found, unaccepted([moved], stored(many).scopes, [], [{"x": [7]}])) == (7, None)
    found, moved = as_fixed(stored(many, first_edition=first_edition).scopes, "x", [6, 7], bare)
    assert (found, unaccepted([moved], stored(bare).scopes, [])) == (7, None)


@editions
def test_a_move_hides_no_change(stored, first_edition):
    def scopes(study):
        return stored(study, first_edition=first_edition).scopes

    def scaled(factor):
        return lambda d: factor * d

    assert as_axis(scopes(fixed(4)), "x", on_axis({4: 5, 6: 7})) is None
    assert as_fixed(scopes(on_axis({4: 5})), "x", [4], fixed(4))[0] is None
    assert as_fixed(scopes(fixed(4).replace(other=[1])), "other", [1], fixed(4)) is None
    many = on_axis({"two": scaled(2), "three": scaled(3)})
    assert as_axis(scopes(fixed(scaled(3))), "x", many)[0] == "three"
    label, moved = as_axis(scopes(fixed(scaled(5))), "x", many)
    assert "from 5 to" in in_words(unaccepted([moved], stored(many).scopes, [], [{"x": [label]}]))
    one = fixed(scaled(5))
    _, moved = as_fixed(scopes(many), "x", ["two", "three"], one)
    assert "to 5" in in_words(unaccepted([moved], stored(one).scopes, []))


@editions
def test_a_move_keeps_the_helpers_that_the_function_shares_and_misses_no_value_that_is_gone(
    stored, first_edition
):
    def function(rng, *, x, other=None):
        return {"y": square(x(1))}

    many = Study(function, grid={"x": [linear, square]}, draws=1)
    for more, changes in (({}, None), ({"other": 1}, ["the fixed value 'other' is gone"])):
        before = stored(many.replace(x=square, **more), first_edition=first_edition)
        label, moved = as_axis(before.scopes, "x", many)
        entry = unaccepted([moved], stored(many).scopes, [], [{"x": [label]}])
        assert (entry and entry["changes"]) == changes
