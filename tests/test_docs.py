"""The README, the manual and the commands' help: examples run, commands and flags exist, and links lead somewhere."""

import re
import shlex
import subprocess
from itertools import takewhile
from pathlib import Path

import pytest
import typer
from markdown_it import MarkdownIt
from typer.testing import CliRunner

from roadfix.cli.main import app
from roadfix.formats.sensors.json_lines import JsonLinesDecoder
from roadfix.vehicle.config import read_config
from tests.support.command_fixtures import run_roadfix
from tests.support.surroundings import ROOT, program

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MARKDOWN = MarkdownIt("commonmark").enable("table")
PROGRAM = typer.main.get_command(app)
PROGRAM.commands = {name: PROGRAM.get_command(None, name) for name in PROGRAM.list_commands(None)}
SHELLS = ("sh", "console")
DEMO_DB = "roadfix-demo/town.db"
# These wait for Ctrl-C, or need a device, a port or another machine. They are parsed, but not run.
NEEDS_MORE = re.compile(r"^roadfix serve|://|/dev/|--web |--feed |-pty |-tcp ")


def tokens(page, *kinds):
    blocks = MARKDOWN.parse(page.read_text())
    return [token for block in blocks for token in (block, *(block.children or ())) if token.type in kinds]


def shell_lines(block):
    lines = block.content.replace("\\\n", " ").splitlines()
    return [line.removeprefix("$ ") for line in lines if block.info == "sh" or line.startswith("$ ")]


def words_of(line):
    """The first command of a line, without its comment and redirection."""
    return list(takewhile(lambda word: word not in (">", "|", "&", "&&"), shlex.split(line, comments=True)))


def every_command(command=PROGRAM, names=("roadfix",)):
    if not hasattr(command, "commands"):
        yield " ".join(names), command
    for name, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, (*names, name))


COMMANDS = dict(every_command())


def command_of(arguments):
    """The command that the first arguments name, and the others."""
    command = PROGRAM
    while hasattr(command, "commands") and arguments and arguments[0][0].isalpha():
        assert arguments[0] in command.commands, f"there is no command {arguments[0]}"
        command, arguments = command.commands[arguments[0]], arguments[1:]
    return command, arguments


def check_names(arguments):
    command, rest = command_of(arguments)
    flags = {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
    assert {word.partition("=")[0] for word in rest if re.match(r"--?[a-z]", word)} <= flags, arguments


def check_parses(arguments):
    """The flags' values have the right type too, and nothing required is missing."""
    check_names(arguments)
    command, rest = command_of(arguments)
    if "--help" not in rest and "--version" not in rest:
        command.make_context(command.name, rest)


def roadfix_arguments(line):
    """Those of the line's call of roadfix, which may stand behind `runuser` or `docker compose run`."""
    calls = re.findall(r"^.*(?:^|\s|/bin/)roadfix ([a-z-].*)", line.partition("#")[0])
    return [words_of(call) for call in calls]


def run_shell(block):
    for line in shell_lines(block):
        name, *arguments = words_of(line) or [""]
        if name == "roadfix" and not NEEDS_MORE.search(line):
            assert "warning" not in messages_of_roadfix(arguments), line
        elif name in ("sqlite3", "ogrinfo"):
            assert run_program(name, *arguments), f"{line}\nprinted nothing"


def messages_of_roadfix(arguments):
    if arguments[0] == "run":  # it takes over its process's signals
        return run_roadfix(*arguments).stderr
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stderr


def run_program(name, *arguments):
    done = subprocess.run([program(name), *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), arguments
    return done.stdout


def run_python(block):
    printed = []
    exec(block.content, {"print": lambda *values: printed.append(values)})
    assert any(None not in values for values in printed), f"{block.content}\nprinted {printed[:3]}"


def run_sql(block):
    """tests/store/test_audit.py checks the auditors' answers, on both databases."""
    run_program("sqlite3", "-cmd", ".load mod_spatialite", DEMO_DB, block.content)


def read_toml(block):
    Path("example.toml").write_text(block.content)
    read_config(Path("example.toml"))


def read_sensor_lines(block):
    decoder = JsonLinesDecoder()
    assert len(decoder.feed(block.content.encode())) == block.content.count("\n"), decoder.last_fault


RUNNERS = {"python": run_python, "sql": run_sql, "toml": read_toml, "json": read_sensor_lines}
RUNNERS |= dict.fromkeys(SHELLS, run_shell)


def examples(page):
    """A shell block is an example if it names the demo's files."""
    blocks = [block for block in tokens(page, "fence") if block.info in RUNNERS]
    return [block for block in blocks if block.info not in SHELLS or "roadfix-demo/" in block.content]


def anchors(page):
    """As GitHub derives them from the headings."""
    blocks = MARKDOWN.parse(page.read_text())
    headings = [blocks[index + 1].content for index, block in enumerate(blocks) if block.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link, as a path and an anchor."""
    targets = [token.attrs.get("href") or token.attrs["src"] for token in tokens(page, "link_open", "image")]
    parts = [target.partition("#") for target in targets if "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in parts]


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@for_each([page for page in PAGES if examples(page)])
def test_the_examples_run_in_order_on_the_demos_files(page, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder.parent)
    for block in examples(page):
        RUNNERS[block.info](block)


@for_each(PAGES)
def test_commands_and_flags_exist(page):
    blocks = tokens(page, "fence", "code_block")
    assert all(block.info for block in blocks), "a block that names no language would go unchecked"
    for line in (line for block in blocks if block.info in SHELLS for line in shell_lines(block)):
        for arguments in roadfix_arguments(line):
            check_parses(arguments)
    for span in tokens(page, "code_inline"):
        if span.content.startswith("roadfix "):
            check_names(span.content.split()[1:])


@for_each(PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), path.name


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(PAGES[0])}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example_that_parses(name):
    lines = re.findall(rf"{name}\b.*", COMMANDS[name].help.partition("Example")[2])
    assert lines
    for line in lines:
        check_parses(words_of(line)[1:])
