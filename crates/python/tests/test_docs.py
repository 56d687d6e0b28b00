"""The examples in docstrings and in the manual run."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import fullsky
import numpy
import pytest

ROOT = Path(__file__).parents[3]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md")), ROOT / "crates/python/README.md"]
BLOCK = re.compile(r"^( *)```python( no-run)? *\n(.*?)^\1```", re.DOTALL | re.MULTILINE)


def documented():
    yield "fullsky", fullsky
    for name in fullsky.__all__:
        item = getattr(fullsky, name)
        yield name, item
        for member in vars(item) if inspect.isclass(item) else ():
            value = getattr(item, member)
            if not member.startswith("_") and (inspect.isroutine(value) or isinstance(value, property)):
                yield f"{name}.{member}", value


DOCSTRINGS = {name: inspect.getdoc(item) for name, item in documented()}


def test_every_public_name_is_documented_and_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name, text in DOCSTRINGS.items() if not text] == []
    assert [name for name in fullsky.__all__ if not re.search(rf"[`.]{name}\b", manual)] == []
    assert {name for name in vars(fullsky) if not name.startswith("_")} == set(fullsky.__all__)


@pytest.mark.parametrize("name", [name for name, text in DOCSTRINGS.items() if ">>>" in (text or "")])
def test_a_docstrings_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"fullsky": fullsky, "numpy": numpy}
    example = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], names, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda p: str(p.relative_to(ROOT)),
)
def test_a_pages_python_blocks_run_as_one_script(page, tmp_path):
    script = ""
    for indent, no_run, code in BLOCK.findall(page.read_text("utf-8")):
        code = re.sub(f"(?m)^{indent}", "", code)
        compile(code, str(page), "exec")
        script += "" if no_run else code
    if sys.platform == "win32" and re.search("(import|from) (healpy|pixell|ducc0|mpi4py)", script):
        pytest.skip("the page uses packages that have no Windows wheel")
    (tmp_path / "page.py").write_text(script, "utf-8")
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True, timeout=600)
