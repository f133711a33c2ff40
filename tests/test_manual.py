"""The README's and the guides' commands work as printed, and the manual's links lead somewhere.

A guide is followed from top to bottom, in a folder with a copy of problems/. A fenced block whose
first line is `# NAME.SUFFIX` is saved as that file. In a `console` block, each `$ omsdp` or
`$ cat` is run, and must print the lines below it; a line of `…` stands for any lines.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import omsdp
from omsdp.cli.app import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = [ROOT / "docs" / name for name in ("commands.md", "certificates.md")]
GUIDES += sorted((ROOT / "docs" / "guides").glob("*.md"))
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def commands(program):
    lines = (
        shlex.split(line, comments=True) for block in blocks("sh") for line in block.split("\n")
    )
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_readmes_commands(clone):
    for arguments in commands("omsdp"):
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        assert not ending.value.code, arguments
    assert (clone / "towns.png").stat().st_size
    assert (clone / "results" / "example-15-cone.json").exists()


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_readmes_make_targets_set_up_their_own_environment(tmp_path):
    targets = commands("make")
    assert targets
    for target in targets:
        command = ["make", "--dry-run", f"VENV={tmp_path / 'new'}", *target]
        plan = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
        assert "-m venv" in plan and "pip install" in plan


def test_the_readmes_python(capsys):
    exec(blocks("python")[0], {})
    assert capsys.readouterr().out.startswith("optimal")


def test_the_readmes_problem_file_is_the_towns(clone):
    (clone / "problems" / "shown.yaml").write_text(blocks("yaml")[0])
    shown, towns = (omsdp.solve(omsdp.load(f"problems/{n}.yaml")) for n in ("shown", "towns"))
    assert (shown.status, shown.objective) == ("optimal", towns.objective)


def test_the_formats_example_is_a_certificate(clone):
    page = (ROOT / "docs" / "certificates" / "format.md").read_text(encoding="utf-8")
    for language, block in re.findall(r"```(yaml|json)\n(.*?)```", page, re.DOTALL):
        Path(f"example.{language}").write_text(block)
    verdict = omsdp.verify("example.yaml", "example.json")
    assert (verdict.bound, verdict.objective, verdict.steps) == (-1.001, -1, 4)


def comparable(text):
    """Each line's words and numbers, without a `time` row's or a table's times."""
    lines, timed = [], []
    for line in text.strip().splitlines():
        cells = re.split(r"\s{2,}", line.strip())
        if set(line) == {"-"}:  # the rule under a table's headings
            timed = [index for index, cell in enumerate(lines[-1]) if re.search(r"time$", cell)]
        elif cells[0] == "time":
            lines.append(["time"])
        else:
            timed = timed if line else []
            lines.append([cell for index, cell in enumerate(cells) if index not in timed])
    return [NUMBER.split(" ".join(cells)) for cells in lines]


def same_line(shown, printed):
    """Last digits may differ, and so may gaps and errors that are all but 0."""
    numbers = [list(map(float, line[1::2])) for line in (shown, printed)]
    return shown[::2] == printed[::2] and numbers[0] == pytest.approx(numbers[1], 1e-3, 1e-5)


def agrees(shown, printed):
    if shown[:1] == [["…"]]:
        return any(agrees(shown[1:], printed[start:]) for start in range(len(printed) + 1))
    if not shown or not printed:
        return shown == printed
    return same_line(shown[0], printed[0]) and agrees(shown[1:], printed[1:])


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("x  1.500001 km\ngap  2e-09\ntime  9 s", True),
        ("…\ngap  0\n…", True),
        ("x  1.51 km\n…", False),
        ("x  1.5 m\n…", False),
        ("…\ngap  0.1\n…", False),
        ("x  1.5 km", False),
    ],
)
def test_shown_output_may_differ_only_in_times_and_last_digits(shown, is_right):
    assert agrees(comparable(shown), comparable("x  1.5 km\ngap  1e-08\ntime  1 s")) == is_right


def output_of(command, capfd):
    program, *arguments = shlex.split(command, comments=True)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8-sig")
    assert program == "omsdp"
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    printed = capfd.readouterr()
    assert ending.value.code in (None, 0, 3), printed.err  # 3 is an answer: not feasible
    return printed.out


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_a_guide_shows_what_its_commands_print(page, clone, capfd, monkeypatch):
    for variable in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(variable, raising=False)
    fenced = re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert any(language == "console" for language, _ in fenced)
    for language, block in fenced:
        if named := re.match(r"# ([\w-]+\.\w+)\n", block):
            (clone / named[1]).write_text(block[named.end() :], encoding="utf-8")
        elif language == "console":
            for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, _, shown = step.partition("\n")
                printed = output_of(command, capfd)
                assert agrees(comparable(shown), comparable(printed)), f"$ {command}\n{printed}"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """Each local link's file and anchor."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / path if path else page).resolve(), anchor) for path, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for target, _ in links(page) if target != page.resolve()}
    assert [page for page in PAGES[1:] if page.resolve() not in linked] == []
