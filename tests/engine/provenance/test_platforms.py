"""What other systems and other versions of Python do differently, simulated."""

import site

import pytest

from mcstudy import InputError, Study, declare, load_study
from mcstudy.engine.definition.user_code import is_installed


def test_a_helper_in_the_top_folder_of_a_windows_environment_is_the_users(
    write, stored, tmp_path, monkeypatch
):
    packages = tmp_path / "Lib" / "site-packages"
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(tmp_path), str(packages)])
    study = "import mcstudy, helper\nstudy = mcstudy.Study(lambda rng: {'y': helper.A}, grid={}, draws=1)"
    write("helper.py", "A = 1")
    before = stored(load_study(write("s.py", study)))
    write("helper.py", "A = 22")
    assert before.refusal(load_study(tmp_path / "s.py")) == "the constant 'helper.A' changed from 1 to 22"
    assert is_installed(str(packages / "library.py"))
    assert is_installed(site.__file__)


@pytest.mark.parametrize("name", ["._core.py", ".ipynb_checkpoints/core-checkpoint.py"])
def test_files_that_macos_and_jupyter_leave_in_a_package_do_not_count(
    write, stored, tmp_path, monkeypatch, name
):
    monkeypatch.syspath_prepend(tmp_path)
    write("lab/__init__.py", "")
    study = Study(declare(code=["lab"])(lambda rng: {}), grid={}, draws=1)
    before = stored(study)
    write(f"lab/{name}", "\0\5\26\7Mac OS X")
    assert before.refusal(study) is None


def test_the_annotations_that_python_314_keeps_in_a_class_do_not_count(stored):
    def study(annotate=None):
        class Link:
            gain = 2

        if annotate:
            Link.__annotate_func__, Link.__annotations_cache__ = annotate, annotate(1)
            Link.__firstlineno__, Link.__static_attributes__ = 7, ("gain",)
        return Study(lambda rng: {"y": Link.gain}, grid={}, draws=1)

    for annotate in (lambda form: {"gain": int}, lambda form: {"gain": float}):
        assert stored(study()).refusal(study(annotate)) is None


def test_another_version_of_python_is_no_change_where_the_source_is_known(write, stored, monkeypatch):
    path = write("s.py", "import mcstudy\nstudy = mcstudy.Study(lambda rng: {'y': 1}, grid={}, draws=1)")
    before = stored(load_study(path))
    monkeypatch.setattr("mcstudy.engine.provenance.digests.bytecode_digest", lambda code: "other steps")
    assert before.refusal(load_study(path)) is None
    assert before.refusal(load_study(write("s.py", path.read_text().replace("1}", "2}"))))


def test_what_an_installer_has_put_in_any_folder_is_a_library(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write("tool-1.0.dist-info/RECORD", "tool/core.py,sha256=x,1\n")
    assert is_installed(str(write("tool/core.py", "")))
    assert is_installed(str(write("scipy/special.py", "")))
    assert not is_installed(str(write("helper.py", "")))


def test_the_syntax_digest_of_a_method_that_calls_super_is_that_of_python_311(write, stored):
    source = """
    import mcstudy
    class Link(float):
        def hex(self):
            return super().hex()
    study = mcstudy.Study(lambda rng: {"y": Link().hex()}, grid={}, draws=1)
    """
    parts = stored(load_study(write("s.py", source))).scopes["+"]
    assert parts["the helper 'Link.hex'"].partition("/")[0] == "#2e53d46053866337"


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_study_file_from_powershell_or_notepad_is_the_same_study(write, stored, encoding):
    path = write("s.py", "import mcstudy\nstudy = mcstudy.Study(lambda rng: {'y': 'é'}, grid={}, draws=1)\n")
    before = stored(load_study(path))
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert stored(load_study(path)).scopes == before.scopes


def test_another_encoding_is_named(write):
    path = write("s.py", "import helper")
    path.with_name("helper.py").write_text("A = 1", "utf-16")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_study(path)
    path.write_text("A = 'é'", "cp1252")
    with pytest.raises(InputError, match="in UTF-8"):
        load_study(path)
