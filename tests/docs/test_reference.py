"""The manual's keys, flags, names and examples, beside the code that has them."""

import argparse
import configparser
import inspect
import re
import tomllib
import typing
from pathlib import Path

import msgspec
import pytest

from firmware_py import api
from firmware_py.camera.calibrate import Report
from firmware_py.camera.config import Config, load_config
from firmware_py.cli.arguments import build_parser
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.patterns.registry import LIST_ORDERS, PATTERN_SETS
from firmware_py.recon.registry import PRIORS, SOLVERS
from firmware_py.service.doctor.camera import CAMERA_CHECKS
from firmware_py.service.requests import AnyRequest
from firmware_py.service.web import control
from firmware_py.store.manifest import Result
from tests.docs.manual import REPOSITORY, TEXT, blocks, commands, page, section, spans, tables

DEFAULTS = {
    name: msgspec.structs.asdict(table) for name, table in msgspec.structs.asdict(Config()).items()
}
(COMMANDS,) = (
    action.choices
    for action in build_parser()._actions
    if isinstance(action, argparse._SubParsersAction)
)


def config_rows(name):
    return [row for table in tables(section("config.md", f"`[{name}]`")) for row in table]


@pytest.mark.parametrize("name", DEFAULTS)
def test_the_config_page_has_every_key_and_no_other(name):
    keys = [key for row in config_rows(name) for key in spans(row[0])]
    assert sorted(keys) == sorted(DEFAULTS[name])


@pytest.mark.parametrize("name", DEFAULTS)
def test_the_config_pages_defaults_are_the_codes(name):
    stated = [row for row in config_rows(name) if len(row) == 3 and row[1]]
    assert stated
    for names, text, _ in stated:
        keys, values = spans(names), tomllib.loads(f"all = [{text.replace('`', '')}]")["all"]
        values *= len(keys) if len(values) == 1 else 1
        defaults = msgspec.json.decode(msgspec.json.encode([DEFAULTS[name][key] for key in keys]))
        assert values == defaults, names


def test_keys_in_the_text_exist():
    named = re.findall(rf"`({'|'.join(DEFAULTS)})\.(?!json|py)(\w+)", TEXT)
    assert named
    assert not [(table, key) for table, key in named if key not in DEFAULTS[table]]


@pytest.mark.parametrize("config", blocks(TEXT, "toml"))
def test_a_config_example_loads_and_changes_something(config, tmp_path):
    (tmp_path / "config.toml").write_text(config)
    assert load_config(tmp_path / "config.toml") != Config()


def test_the_timers_example_overrides_a_key_that_the_timer_has():
    (example,) = blocks(TEXT, "ini")
    ours, theirs = (configparser.ConfigParser(strict=False) for _ in range(2))
    ours.read(REPOSITORY / "systemd/slopecam-timelapse.timer")
    theirs.read_string(example)
    assert set(theirs["Timer"]) <= set(ours["Timer"])


def test_every_command_has_an_example():
    assert set(re.findall(r"\bslopecam (\w+)", "\n".join(commands()))) >= set(COMMANDS)


def test_flags_in_the_text_exist():
    known = {flag for parser in COMMANDS.values() for flag in parser._option_string_actions}
    known |= set(re.findall(r"--[\w-]+", (REPOSITORY / "deploy/install.sh").read_text()))
    named = set(re.findall(r"(?<!\S)--[\w-]+", " ".join(spans(TEXT))))
    known |= set(re.findall(r'"(--[\w-]+)"', (REPOSITORY / "tests/score/rigs.py").read_text()))
    assert named - {"--now", "--system-site-packages"} <= known  # Those of systemctl and venv.


def test_every_choice_is_named():
    choices = {*SOLVERS, *PRIORS, *PATTERN_SETS, *LIST_ORDERS, *CHIPS, *CAMERA_CHECKS}
    assert choices <= set(spans(TEXT))


def test_the_sensors_addresses_are_the_drivers():
    (rows,) = tables(section("hardware.md", "Sensors"))
    addresses = {row[0].strip("`"): int(row[2], 16) for row in rows}
    assert addresses == {name: chip.address for name, chip in CHIPS.items()}


def test_the_protocol_has_every_request_and_field():
    (rows,) = tables(section("scripting.md", "Protocol"))
    fields = {row[0].strip("`"): set(spans(row[1])) for row in rows}
    requests = {each.__struct_config__.tag: each for each in typing.get_args(AnyRequest)}
    assert fields.keys() == requests.keys()
    for name, request in requests.items():
        assert fields[name] >= set(request.__struct_fields__) - {"protocol"}, name


def test_the_control_routes_have_every_action_and_field():
    (rows,) = tables(section("scripting.md", "Control"))
    assert {row[0].strip("`"): set(spans(row[1])) for row in rows} == {
        action.__name__.removesuffix("Action").lower(): set(action.__struct_fields__)
        for name, action in vars(control).items()
        if inspect.isclass(action) and issubclass(action, control._Action) and name[0] != "_"
    }


@pytest.mark.parametrize("fields", [Result, Report], ids=["result", "calibrate"])
def test_the_json_has_every_field(fields):
    assert set(fields.__struct_fields__) <= set(spans(section("scripting.md", "JSON")))


@pytest.mark.parametrize("function", [api.load, api.solve, api.Operator, api.open_camera])
def test_the_python_page_names_every_argument(function):
    text = page("python.md").split(f"## `{function.__name__}")[1].split("\n## ")[0]
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", text))


def test_the_warnings_to_look_up_are_worded_as_the_code_has_them():
    (rows,) = tables(section("troubleshooting.md", "Warnings"))
    source = "".join(map(Path.read_text, (REPOSITORY / "firmware_py").rglob("*.py")))
    assert not [words for row in rows for words in spans(row[0]) if words not in source]
