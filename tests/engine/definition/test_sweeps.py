"""Derived parameters, skipped grid points, and declarations that depend on the study's values."""

import json

import numpy as np
import pytest
import xarray as xr

from mcstudy import InputError, Output, Study, declare
from mcstudy.status import DONE, SKIPPED


def link(rng, *, power_w, users=1, antennas=4):
    return {"y": power_w * antennas / (antennas - users + 1) + 0 * rng.normal()}


def watts(power_dbm):
    return 10 ** (power_dbm / 10 - 3)


def sweep(function=link, **changes):
    options = {
        "grid": {"power_dbm": [20, 30], "users": [1, 3], "antennas": [2, 4]},
        "derived": {"power_w": watts},
        "skip": lambda users, antennas: users > antennas,
        "draws": 2,
    }
    return Study(function, **options | changes)


def test_derived_values_replace_their_inputs_and_skipped_cells_are_never_called():
    ds = sweep().lazy().compute()
    assert ds.status.sel(draw=1, power_dbm=20).values.tolist() == [[DONE, DONE], [SKIPPED, DONE]]
    np.testing.assert_allclose(ds.y.sel(draw=1, power_dbm=20), [[0.1, 0.1], [np.nan, 0.2]])
    assert "skipped" in ds.status.flag_meanings
    assert json.loads(ds.attrs["derived"]) == {
        "power_w": {"axes": {"power_dbm": [20, 30]}, "values": [0.1, 1.0]}
    }


def test_rules_take_fixed_values_defaults_and_each_other_in_any_order():
    derived = {
        "power_w": lambda snr, noise, factor=3: factor * snr * noise,
        "snr": lambda db: 10 ** (db / 10),
    }
    study = Study(link, grid={"db": [0, 10]}, fixed={"noise": 2}, derived=derived, draws=1)
    assert study.lazy().y.values.tolist() == [[6, 60]]
    assert study.replace(db=20, noise=[1, 2], factor=1).lazy().y.values.tolist() == [[100, 200]]


def test_skip_sees_derived_values_and_spares_them_its_points():
    study = sweep(
        grid={"gap": [0, 1, 2]},
        derived={"users": lambda gap: 4 - gap, "power_w": lambda gap: 1 / gap},
        skip=lambda users: users == 4,
    )
    assert study.lazy().status.values[0].tolist() == [SKIPPED, DONE, DONE]


def test_the_outputs_are_learnt_although_nearly_every_point_is_skipped():
    study = Study(lambda rng, x: {"y": x}, grid={"x": range(500)}, skip=lambda x: x != 77, draws=1)
    assert study.lazy().y.sel(x=77).values.tolist() == [77]


def test_arguments_are_those_of_the_cell():
    assert sweep().arguments(0, power_dbm=30, users=3, antennas=4)[1] == {
        "power_w": 1.0,
        "users": 3,
        "antennas": 4,
    }
    with pytest.raises(InputError, match="skips the cells at power_dbm=30, users=3, antennas=2"):
        sweep().arguments(0, power_dbm=30, users=3, antennas=2)


def test_declared_hooks_see_derived_values_and_no_skipped_point():
    checked, seen = [], []

    @declare(
        check=lambda parameters, draws: checked.append(parameters),
        outputs=lambda values: seen.append(values) or {"y": Output()},
    )
    def function(rng, *, power_w, users):
        raise AssertionError

    sweep(function, grid={"power_dbm": [20, 30], "users": [1, 9]}, fixed={"antennas": 4}).lazy()
    assert checked == [{"power_w": 0.1, "users": 1}, {"power_w": 1.0, "users": 1}]
    assert seen == [{"power_w": [0.1, 1.0], "users": [1]}]
    assert seen[0].derived == {"power_w"}


def test_an_axis_gets_its_label_from_the_study_the_function_or_its_name():
    assert sweep().lazy().power_dbm.attrs == {"long_name": "Power", "units": "dBm"}
    declared = declare(axes={"users": {"long_name": "K", "units": "1"}})(lambda rng, power_w, users: {"y": 1})
    ds = sweep(declared, axes={"power_dbm": {"long_name": "Budget"}, "users": {"long_name": "Users"}}).lazy()
    assert ds.power_dbm.attrs == {"long_name": "Budget", "units": "dBm"}
    assert ds.users.attrs == {"long_name": "Users", "units": "1"}


def test_keywords_get_what_they_pass_on_and_are_told_of_the_rest():
    derived = {"power_w": lambda power_dbm, antennas: watts(power_dbm) / antennas}
    with pytest.warns(UserWarning, match="does not get 'power_dbm', which"):
        study = sweep(lambda rng, **given: link(rng, **given), derived=derived)
    assert study.arguments(0, power_dbm=30, users=1, antennas=2)[1].keys() == {"power_w", "users", "antennas"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fixed": {"power_w": 1}}, "'power_w' is both derived and a fixed value"),
        ({"derived": {"power_w": watts, "users": lambda: 1}}, "'users' is both derived and an axis"),
        ({"derived": {"power_w": lambda power_db: 1}}, "takes 'power_db'.*Did you mean 'power_dbm'"),
        ({"derived": {"power_w": watts, "user": watts}}, "no parameter 'user'"),
        ({"derived": {"power_w": lambda a: 1, "a": lambda power_w: 1}}, "circle: 'power_w' from 'a' from"),
        ({"derived": {"power_w": lambda draw: 1}}, "cannot take 'draw'"),
        ({"derived": {"power_w": watts, "draw": watts}}, "'draw' cannot be set"),
        ({"derived": {"power_w": lambda **given: 1}}, r"by name, not as `\*\*given`"),
        ({"derived": {"power_w": 0.1}}, "'power_w' must be a function"),
        ({"derived": {"power_w": lambda: 0.1}}, "no parameter 'power_dbm'"),
        ({"derived": watts}, "must be a dict"),
        ({"derived": {"power_w": lambda power_dbm: 1 / (power_dbm - 30)}}, "at power_dbm=30: ZeroDivision"),
        ({"skip": lambda users: None}, "True or False, but returned None at users=1"),
        ({"skip": lambda users: users > 0}, "every grid point"),
        ({"skip": True}, "`skip` must be a function"),
        ({"grid": {"power_dbm": [0], "users": range(10**4), "antennas": range(10**4)}}, "100,000,000 comb"),
        ({"axes": {"power_db": {"units": "dB"}}}, "Did you mean 'power_dbm'"),
        ({"axes": {"power_dbm": "dBm"}}, "must describe 'power_dbm' as"),
    ],
)
def test_a_conflicting_or_meaningless_setting_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        sweep(**changes)


def test_a_derived_value_cannot_be_set():
    with pytest.raises(InputError, match=r"'power_w' is derived.*Set 'power_dbm'"):
        sweep().replace(power_w=1)


@pytest.mark.parametrize("labelled", [False, True])
def test_a_whole_axis_that_a_rule_takes_still_comes_as_an_array(labelled):
    @declare(whole=["level", "gain"])
    def function(rng, *, level, gain):
        y = level[:, None] * gain[None, :]
        return {"y": xr.DataArray(y, dims=["level", "gain"]) if labelled else y, "one": 1}

    by_skip = Study(function, grid={"level": [1, 2], "gain": [3, 4]}, skip=lambda gain: gain == 3, draws=1)
    assert by_skip.lazy().y.sel(gain=4).values.tolist() == [[4, 8]]
    derived = Study(function, grid={"n": [1, 2], "gain": [3, 4]}, derived={"level": lambda n: -n}, draws=1)
    assert derived.lazy().y.values.tolist() == [[[-3, -4], [-6, -8]]]
    rng, arguments = derived.arguments(0, n=2)
    assert np.array_equal(function(rng, **arguments)["y"], [[-6, -8]])


def test_whole_axes_parameters_and_context_may_depend_on_the_values():
    def own(values):
        return [name for each in values["rule"] for name in {"ramp": ["slope"]}.get(each, [])]

    @declare(whole=own, parameters=own, context=lambda values: {"rules": len(values["rule"])})
    def function(rng, *, rule, rules=0, **given):
        return {"y": rules * given["slope"]}

    study = Study(function, grid={"slope": [1, 2], "rule": ["flat", "ramp"]}, draws=1)
    assert study.lazy().y.dims == ("draw", "slope", "rule")
    assert study.lazy().y.values.tolist() == [[[2, 2], [4, 4]]]
    with pytest.raises(InputError, match="no parameter 'slope'"):
        study.replace(rule="flat")
    with pytest.raises(InputError, match="'rules' cannot be set"):
        study.replace(rules=1)


def test_a_sweep_from_the_command_line(write, command, client, tmp_path):
    text = """
        import mcstudy
        study = mcstudy.Study(
            lambda rng, power_w, users: {"y": power_w / (2 - users)},
            grid={"power_dbm": [20], "users": [1, 2]},
            derived={"power_w": lambda power_dbm: 10 ** (power_dbm / 10 - 3)},
            skip=lambda users: users > 1,
            draws=2,
        )
    """

    def run(text, *options):
        return command("run", write("s.py", text), "--scheduler", client.scheduler.address, *options)

    assert run(text, "--no-report").exit_code == 0
    wider = run(text, "--set", "power_dbm=20:30:10")
    assert (wider.exit_code, "2 cells to solve" in wider.output) == (0, True)
    ds = xr.load_dataset("data/s.nc")
    np.testing.assert_allclose(ds.y[0], [[0.1, np.nan], [1, np.nan]])
    assert ds.status[1].values.tolist() == [[DONE, SKIPPED]] * 2
    assert ds.power_dbm.attrs == {"long_name": "Power", "units": "dBm"}
    assert (tmp_path / "data/s/y.png").exists()
    assert "the derived value 'power_w' changed" in run(text.replace("- 3", "- 2")).output
    assert "'power_w' is derived" in run(text, "--set", "power_w=1").output
