"""What commit c349bd2 offered still works under the names that it had then."""

import inspect
import io
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from configparser import ConfigParser
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec, resolve_name
from itertools import takewhile
from operator import attrgetter
from pkgutil import resolve_name as named
from types import SimpleNamespace

import pytest

from sonocal import discovery, former_names
from sonocal.devices.drivers.afg3021 import AFG3021
from sonocal.devices.link import Link
from sonocal.files.profile import load_profile
from sonocal.lab.device_factory import DeviceFactory
from sonocal.plans import find_plan
from sonocal.reports.queue_state import QueueSummary
from sonocal.schema.queue_state import QueueState
from support.labs import ROOT, edited_profile, unstored_lab
from support.manual import BLOCK, PAGES, run_examples

COMMIT = "c349bd2"
RELEASE = ROOT / "tests" / "fixtures" / COMMIT
OFFERED = ConfigParser(delimiters=["="], interpolation=None)
OFFERED.optionxform = str
OFFERED.read_string((RELEASE / "interface.txt").read_text(encoding="utf-8"))
MODULES = [f"{package}.{name}" for package, names in OFFERED["modules"].items() for name in names.split()]
SCRIPTS = ("sonocal.__main__", "sonocal.profiles.startup")  # To import one is to run it.
MEMBER = re.compile(r"(?=\S)(\w*)(?:\(([^)]*)\))?")


def today(path):
    return import_module(f"sonocal.{path}")


def never_opened(*args, **kwargs):
    raise AssertionError("No instrument is opened here.")


def assert_takes(function, arguments):
    """Check that every call that the listed arguments allowed is still allowed, and means the same."""
    signature = inspect.signature(function)
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "self"]
    signature = signature.replace(parameters=parameters)
    place = function.__module__.removeprefix("sonocal.")
    renamed = former_names.ARGUMENTS.get(place, {}).get(function.__qualname__, {})
    words = re.findall(r"[^,\s]+", re.sub(r"\w+", lambda name: renamed.get(name[0], name[0]), arguments))
    by_position = words[: words.index("/")] if "/" in words else []
    others = [word for word in words[len(by_position) :] if word[0] not in "*/"]
    in_order = [word.rstrip("=") for word in takewhile(lambda word: word[0] != "*", words) if word != "/"]
    where = f"{function.__qualname__}({arguments}) is now {signature}"

    positional = [parameter.name for parameter in parameters if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD]
    assert positional[: len(in_order)] == in_order, where
    try:
        signature.bind(*by_position, **{word.rstrip("="): None for word in others})
        signature.bind(*by_position, **{word: None for word in others if not word.endswith("=")})
        if re.search(r"(?<!\*)\*\w", arguments):
            signature.bind_partial(*positional, "one more")
        if "**" in arguments:
            signature.bind_partial(one_more=None)
    except TypeError as error:
        pytest.fail(f"{where}: {error}")


def assert_offers(offered, entry, instance=None):
    """Check an entry of the frozen list: the arguments of `offered` itself, and then each of its members."""
    members = set(dir(offered if instance is None else instance))
    members.update(*(inspect.get_annotations(base) for base in getattr(offered, "__mro__", ())))
    for name, arguments in (found.groups() for found in MEMBER.finditer(entry)):
        assert not name or name in members, f"{offered} has lost {name}"
        if arguments is not None:
            # A renamed method answers to its former name on an instance only.
            assert_takes(getattr(object.__new__(offered), name) if name else offered, arguments)


@pytest.fixture(scope="module")
def lab():
    with unstored_lab() as lab:
        yield lab


@pytest.fixture(scope="module")
def moved():
    """The released module paths that are not today's."""
    offered_again = {"sonocal.analysis.tabulated"}  # It is now the name of the function.
    return {path for path in MODULES if path not in SCRIPTS and import_module(path).__name__ != path} - offered_again


def test_every_released_module_imports_as_the_one_module_of_its_file():
    assert [path for path in SCRIPTS if not find_spec(path)] == []
    modules = {path: import_module(path) for path in MODULES if path not in SCRIPTS}
    assert [path for path, module in modules.items() if module is not sys.modules[module.__name__]] == []
    assert len({module.__file__ for module in modules.values()}) == len(modules)


@pytest.mark.parametrize(("section", "name"), [(part, name) for part in ("names", "roles") for name in OFFERED[part]])
def test_a_released_name_keeps_its_arguments_and_its_members(section, name):
    assert_offers(named(name), OFFERED[section][name])


@pytest.mark.parametrize("name", OFFERED["plans"])
def test_a_released_plan_keeps_its_name_and_its_arguments_in_order(name):
    assert find_plan(name.partition(":")[2]) is named(name)
    assert_offers(named(name), OFFERED["plans"][name])


@pytest.mark.parametrize("entry", OFFERED["drivers"], ids=lambda entry: entry.split()[0])
def test_a_released_driver_keeps_its_name_in_a_profile_its_class_and_its_members(entry):
    name, reference = entry.split()
    driver, members = named(reference), OFFERED["drivers"][entry]
    assert discovery.find("devices.drivers", "DRIVER", name, "driver") is driver
    travel = {"limits": (0, 1), "step": 1e-6, "zero": 0, "unit": "m", "backlash": 0} if "backlash" in members else {}
    link = Link("SIM::unused", driver.framing, opener=never_opened)
    try:
        assert_offers(driver, members, driver(link, name=name, **travel))
    finally:
        link.close()


@pytest.mark.parametrize(
    "changed",
    [
        lambda first, second=0: None,
        lambda second, first=0, *, third=0: None,
        lambda first, second, *, third=0: None,
        lambda first, *, second=0, third=0: None,
        lambda first, second=0, /, *, third=0: None,
        lambda first, second=0, *, third=0, fourth: None,
    ],
    ids=["dropped", "reordered", "no longer optional", "keyword only", "positional only", "new and required"],
)
def test_the_check_of_arguments_allows_a_new_optional_one_and_no_other_change(changed):
    assert_takes(lambda first, second=0, fourth=0, *, third=0: None, "first, second=, *, third=")
    with pytest.raises((AssertionError, pytest.fail.Exception), match="is now"):
        assert_takes(changed, "first, second=, *, third=")


def test_each_former_module_is_todays_module_itself():
    for former, path in former_names.MODULES.items():
        assert f"sonocal.{former}" in MODULES
        package, _, name = f"sonocal.{former}".rpartition(".")
        assert today(former) is today(path), former
        assert path in former_names.OUTRANKED or getattr(import_module(package), name) is today(path), former
        assert today(path).__name__ == f"sonocal.{path}"


def test_a_function_that_took_its_modules_place_in_a_package_answers_to_the_modules_names():
    from sonocal.analysis import tabulated
    from sonocal.plans.stubs import calibration, repeat

    assert tabulated.tabulated is tabulated is today("analysis.tabulated").tabulated
    assert calibration.calibration is calibration is today("plans.stubs.calibration").calibration
    assert repeat.RepeatTarget is today("plans.stubs.repeat").RepeatTarget


def test_each_former_name_is_todays_object_itself():
    for module, names in former_names.NAMES.items():
        for former, name in names.items():
            reference = name if ":" in name else f"{module}:{name}"
            assert getattr(today(module), former) is named(f"sonocal.{reference}"), f"{module}: {former}"


@pytest.mark.parametrize(
    ("module", "place"), [(module, place) for module, places in former_names.ARGUMENTS.items() for place in places]
)
def test_each_former_argument_is_taken_and_each_former_attribute_is_todays(module, place, lab):
    offered = attrgetter(place)(today(module))
    for former, name in former_names.ARGUMENTS[module][place].items():
        if name not in inspect.signature(offered).parameters:
            made = [lab, lab.simulation, *map(lab.bench, lab.profile.benches), *lab.tank.instruments.values()]
            owner = next(each for each in made if isinstance(each, offered))
            assert getattr(owner, former) == getattr(owner, name)
            continue
        # Python names the first keyword that a function does not know.
        with pytest.raises(TypeError, match="unexpected keyword argument 'unheard_of'"):
            offered(**{former: None, "unheard_of": None})
        if inspect.isclass(offered):
            instance = object.__new__(offered)
            vars(instance)[name] = value = object()
            assert getattr(instance, former) is value


def test_a_benchs_surroundings_are_its_context_to_read_and_to_write():
    with unstored_lab() as lab:
        context, other = lab.tank.context, replace(lab.tank.context)
        assert lab.tank.surroundings is context
        lab.tank.surroundings = other
        assert lab.tank.context is other


def test_a_workshop_takes_its_surroundings_by_name(lab):
    from sonocal.lab.workshop import Workshop

    workshop = Workshop("tank", surroundings=lab.tank.context, opener=never_opened)
    assert type(workshop) is DeviceFactory
    assert workshop.context is workshop.surroundings is lab.tank.context


def test_a_queues_summary_gives_its_state_as_the_night():
    state = QueueState(file="queue.toml", name="queue", simulated=True, began=0.0)
    assert QueueSummary(state, {}).night is state
    assert QueueSummary(night=state, results={}).state is state


# Each form of import, with today's name for what it must give as `found`.
FORMS = {
    "import sonocal.lab.shell; found = sonocal.lab.shell": "sonocal.shell.startup",
    "from sonocal.lab import shell as found": "sonocal.shell.startup",
    "from sonocal.lab.queueserver import worker as found": "sonocal.queues.server.worker",
    "from sonocal.description import night as found": "sonocal.schema.queue_state",
    "import sonocal.description.tank as found": "sonocal.schema.benches.tank",
    "from sonocal.plans.stubs.safety import *; found = plainly": "sonocal.plans.stubs.safety:unwrap_failed_status",
    "from sonocal.analysis.engine import analyse as found": "sonocal.analysis.engine.pipeline:analyse",
    "from sonocal.analysis.engine import *; found = analyse": "sonocal.analysis.engine.pipeline:analyse",
    "from sonocal.reports import plots; found = plots.draw": "sonocal.reports.plots.drawing:draw",
}
# Before each form, sonocal is forgotten and its hook removed. Its dependencies stay, since they take seconds to import.
IMPORTER = """
import pkgutil, runpy, sys
from pathlib import Path

todays_first = sys.argv[1] == "today"
for form, reference in zip(sys.argv[2::2], sys.argv[3::2]):
    assert "sonocal" not in sys.modules
    if todays_first:
        pkgutil.resolve_name(reference)
    Path("form.py").write_text(form)
    assert runpy.run_path("form.py")["found"] is pkgutil.resolve_name(reference), form
    loaded = {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == "sonocal"}
    twice = [name for name, module in loaded.items() if module is not loaded[module.__name__]]
    assert not twice and len({module.__file__ for module in loaded.values()}) == len(set(loaded.values())), form
    sys.meta_path.remove(loaded["sonocal.former_names"]._Finder)
    print(form)
"""


def test_each_form_of_import_loads_a_module_once_whichever_name_comes_first(tmp_path):
    def import_all(first):
        (tmp_path / first).mkdir()
        command = [sys.executable, "-c", IMPORTER, first, *(word for pair in FORMS.items() for word in pair)]
        return subprocess.run(command, cwd=tmp_path / first, capture_output=True, text=True, timeout=300)

    with ThreadPoolExecutor() as pool:
        for finished in pool.map(import_all, ["former", "today"]):
            assert finished.stdout.splitlines() == list(FORMS), finished.stderr


@pytest.mark.parametrize("package", ["sonocal", "sonocal.lab", "sonocal.description", "sonocal.lab.queueserver"])
def test_a_module_that_never_existed_is_not_found(package):
    with pytest.raises(ModuleNotFoundError, match=re.escape(f"'{package}.unheard_of'")):
        import_module(f"{package}.unheard_of")
    assert not hasattr(import_module(package), "unheard_of")


@pytest.mark.parametrize(("in_worker", "name"), [(False, "tank"), (True, "waiting_step")], ids=["IPython", "worker"])
def test_a_users_copy_of_the_released_startup_file_runs(in_worker, name, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bluesky_queueserver", SimpleNamespace(is_re_worker_active=lambda: in_worker))
    monkeypatch.setenv("SONOCAL_PROFILE", "sim")
    monkeypatch.setenv("SONOCAL_STORE", str(tmp_path / "store"))
    names = runpy.run_path(str(RELEASE / "startup.py"))
    with names["lab"] as lab:
        assert names["RE"] is lab.RE
        assert {name, "hydrophone_reciprocity"} <= set(names)


def test_a_profile_may_name_a_driver_by_its_former_module(lab, tmp_path):
    profile = load_profile(edited_profile(tmp_path, "tank.toml", '"afg3021"', '"sonocal.devices.afg3021:AFG3021"'))
    factory = DeviceFactory("tank", lab.tank.context, never_opened)
    generator = factory.instrument("generator", profile.benches["tank"].generator)
    generator.link.close()
    assert type(generator) is AFG3021


def paths_in(text, package=None):
    """Give the dotted paths that a text spells out or imports from, and each package on the way to them."""
    paths = re.findall(r"\bsonocal(?:\.\w+)+", text)
    for module, names in re.findall(r"\bfrom (sonocal[\w.]*|\.[\w.]*) import (\([^)]*\)|[\w, ]+)", text):
        module = resolve_name(module, package)
        paths += [module, *(f"{module}.{name}" for name in re.findall(r"(?<!as )\b\w+", names))]
    return {path.rsplit(".", cut)[0] for path in paths for cut in range(path.count("."))}


def test_the_search_for_former_paths_finds_each_way_to_write_one(moved):
    text = (
        "from ..lab import (\n    session,\n    shell,\n)\nfrom ..devices.mso import MSO\n`sonocal.lab.custody.Custody`"
    )
    assert paths_in(text, "sonocal.cli") & moved == {"sonocal.lab.shell", "sonocal.devices.mso", "sonocal.lab.custody"}


def test_sonocals_own_source_and_manual_use_no_former_path(moved):
    packages = dict.fromkeys(
        [*PAGES, *ROOT.glob("profiles/**/*.toml"), *ROOT.glob("profiles/*.py")], "sonocal.profiles"
    )
    for file in (ROOT / "src").rglob("*.py"):
        packages[file] = ".".join(["sonocal", *file.parent.relative_to(ROOT / "src").parts])
    found = {file: paths_in(file.read_text(encoding="utf-8"), package) & moved for file, package in packages.items()}
    assert {file: paths for file, paths in found.items() if paths} == {}


@pytest.fixture(scope="module")
def released_manual(tmp_path_factory):
    git = ["git", "-C", str(ROOT)]
    if not shutil.which("git") or subprocess.run([*git, "cat-file", "-e", COMMIT], capture_output=True).returncode:
        pytest.skip(f"commit {COMMIT} is not in this checkout")
    archive = subprocess.check_output([*git, "archive", COMMIT, "README.md", "docs", "examples"])
    folder = tmp_path_factory.mktemp(COMMIT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [f"{folder}/{name}" for folder, names in OFFERED["pages"].items() for name in names.split()]
)
def test_the_examples_of_the_released_manual_run_unchanged(page, released_manual, cli, tmp_path, monkeypatch):
    shutil.copytree(released_manual / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_examples((released_manual / page).read_text(encoding="utf-8"), cli)


@pytest.mark.slow
def test_the_package_that_the_released_manual_builds_still_runs(released_manual, cli, tmp_path, monkeypatch):
    page = (released_manual / "docs" / "extending.md").read_text(encoding="utf-8")
    project = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])["project"]
    (tmp_path / "acme_lab.py").write_text("\n".join(code for kind, code in BLOCK.findall(page) if kind == "python"))
    (info := tmp_path / "acme_lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-lab\nVersion: 1.0\n")
    points = ConfigParser()
    points.read_dict(project["entry-points"])
    with (info / "entry_points.txt").open("w") as file:
        points.write(file)
    monkeypatch.syspath_prepend(tmp_path)
    profile = edited_profile(tmp_path, "tank.toml", '"fluke1502a"', '"acme_t100"')
    try:
        (point,) = cli("run", "water_speed", "repeats=3", "--profile", profile, "--json").json["points"]
    finally:
        sys.modules.pop("acme_lab", None)
    assert abs(point["value"] - 1485.36) < point["U"] < 1  # By hand, from the page's formula at 21 degC.
