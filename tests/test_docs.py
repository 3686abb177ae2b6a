"""The manual's examples run, its links lead somewhere, and the bundled configs solve."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml

import steadysweep as ss
from steadysweep.config.yaml.compose import compose
from steadysweep.config.yaml.nodes import Entries, Items
from tools.site_hooks import anchor_of

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
BLOCK = re.compile(r"^(<!-- not run: .+? -->\n)?```(\w*)\n((?:.*\n)*?)```$", re.MULTILINE)
LONG_CHECKS = re.compile(r"^make |\bbench(marks)?\b|-m tools\.", re.MULTILINE)
ONLY_SHOWN = ("text", "bibtex")


def examples_in(page):
    return [
        (language, code)
        for marked, language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not (marked or language in ONLY_SHOWN or (language == "sh" and LONG_CHECKS.search(code)))
    ]


def warnings_of(path):
    """Solve a config, and average it if it has a distribution."""
    config, found = ss.load(path), []
    for study in (ss.solve, ss.average) if config.distribution else (ss.solve,):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = study(config)
        assert all(np.isfinite(result[name]).all() for name in result.observables)
        found += [str(warning.message) for warning in caught]
    return found


def run_config(code):
    if re.search("^(spaces|atom):", code, re.MULTILINE):  # else it is a fragment
        named = re.match(r"# (\S+\.yaml)\n", code)
        path = Path(named[1] if named else "example.yaml")
        path.write_text(code, encoding="utf-8")
        assert warnings_of(path) == []


def run_shell(code):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", code],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "warning" not in done.stderr, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", list(filter(examples_in, PAGES)), ids=lambda page: page.name)
def test_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "configs", "configs")
    names = {}
    for language, code in examples_in(page):
        if language == "python":
            Path("example.py").write_text(code, encoding="utf-8")
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)
                names = runpy.run_path("example.py", names)
        else:
            {"yaml": run_config, "sh": run_shell}[language](code)


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_a_bundled_config_gives_only_the_warnings_that_it_announces(path):
    announced = re.findall(r"^#\s+warning: (.+)$", path.read_text(encoding="utf-8"), re.MULTILINE)
    given = {next((words for words in announced if words in w), w) for w in warnings_of(path)}
    assert given == set(announced)


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_in(page):
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {anchor_of(heading, "-") for heading in headings}


def links_in(page):
    found = re.findall(r'(?:\]\(|src=")([^)"\s]+)', prose_of(page))
    return [link.partition("#")[::2] for link in found if "://" not in link]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in links_in(page):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors_in(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(MANUAL) <= {ROOT / file for file, _ in links_in(ROOT / "README.md")}


def test_every_picture_is_shown_and_those_of_examples_in_the_gallery():
    def linked(*pages):
        return {page.parent / file for page in pages for file, _ in links_in(page)}

    pictures = set(ROOT.glob("docs/**/*.png"))
    examples = {path for path in pictures if (ROOT / "configs" / f"{path.stem}.yaml").exists()}
    assert pictures <= linked(*PAGES)
    assert examples and examples <= linked(ROOT / "docs" / "gallery.md")


def test_the_api_reference_lists_every_export():
    listed = re.findall(
        r"^::: steadysweep\.(\w+)$", prose_of(ROOT / "docs" / "api.md"), re.MULTILINE
    )
    assert sorted(listed) == sorted(set(ss.__all__) - {"__version__"})


def test_the_citation_gives_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == ss.__version__


def yaml_in(path):
    """A config; or a page's YAML blocks, and the mappings in braces among its prose."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".yaml":
        return [text]
    blocks = [code for _, language, code in BLOCK.findall(text) if language == "yaml"]
    spans = [span.replace(r"\|", "|") for span in re.findall(r"`([^`]+)`", prose_of(path))]
    return blocks + [s for s in spans if re.fullmatch(r"(\w+: )?\{\w+: .*\}", s, re.DOTALL)]


def plain(node):
    """Our reader's tree, as PyYAML's BaseLoader would give it."""
    if isinstance(node, Entries):
        return {key: plain(value) for key, (_, value) in node.entries.items()}
    return [plain(item) for item in node.items] if isinstance(node, Items) else node.value


@pytest.mark.parametrize(
    "path", [*PAGES, *sorted(ROOT.glob("configs/*.yaml"))], ids=lambda p: p.name
)
def test_the_yaml_that_is_shown_means_the_same_to_pyyaml(path):
    for text in yaml_in(path):
        theirs = yaml.load(text, yaml.BaseLoader)
        if theirs is not None and "<<:" not in text:  # that loader does not merge
            assert plain(compose(text, path.name)) == theirs


def test_the_code_map_names_files_that_exist():
    named = re.findall(r"`([\w/]+\.(?:py|h5))`", prose_of(ROOT / "docs" / "code-map.md"))
    folders = (ROOT, ROOT / "steadysweep", ROOT / "tests")
    assert named and [n for n in named if not any((f / n).is_file() for f in folders)] == []
