"""What an installed wheel must hold. `./build.sh wheel` runs this in a new environment."""

import re
import sys
from importlib.metadata import distribution
from pathlib import Path

import grism

wheel = distribution("grism")


def test_the_installed_package_is_the_one_under_test():
    assert Path(grism.__file__).is_relative_to(sys.prefix)


def test_one_wheel_serves_every_python_of_one_platform():
    (tag,) = re.findall(r"^Tag: (.*)", wheel.read_text("WHEEL"), re.MULTILINE)
    assert tag.startswith("py3-none-") and tag != "py3-none-any"


def test_it_is_typed():
    assert "grism/py.typed" in map(str, wheel.files)


def test_go_and_each_module_in_the_library_have_a_notice():
    (library,) = Path(grism.__file__).parent.glob("libgrism.*")
    # Go's linker records the modules in the library itself.
    modules = set(re.findall(rb"\ndep\t(\S+)\t(\S+)", library.read_bytes()))
    notices = wheel.read_text("licenses/THIRD-PARTY-NOTICES.txt")
    assert modules and "===== Go 1." in notices
    assert [name for name, version in modules if f"===== {name.decode()} {version.decode()}: " not in notices] == []
