"""What the Makefile installs, and when."""

import tomllib

import pytest

from .clone import ROOT, Clone, needs_make


def installed(calls):
    return [call[-1] for call in calls if call[0] == "pip" and "-e" in call]


@needs_make
@pytest.mark.parametrize(
    "system",
    [{}, {"python": "python", "scripts": "Scripts", "OS": "Windows_NT"}, {"OS": "Windows_NT"}],
    ids=["posix", "windows", "msys2"],
)
def test_only_the_developers_targets_install_their_tools(tmp_path, system):
    clone = Clone(tmp_path, **{"python": "python" if system else "python3", **system})
    assert installed(clone.run("make")) == ["."]
    assert installed(clone.run("make test lint")) == [".[dev]"]


@needs_make
def test_the_install_keeps_nothing_in_build(tmp_path):
    clone = Clone(tmp_path)
    # setuptools' strict editable mode would put its links there.
    assert not [word for call in clone.run("make") for word in call if "editable_mode" in word]
    assert clone.run("rm -rf build; make demo") == [["tlc59xx", "demo"]]


def test_a_wheel_has_every_package():
    """An editable install finds a nested package that a wheel would lack."""
    tool = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *file.parent.relative_to(ROOT / folder).parts])
        for package, folder in tool["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(tool["packages"])
