"""Every example in the README and the docs, and every notebook, runs."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def text_of(path):
    return path.read_text(encoding="utf-8")


def examples(page):
    """Its Python blocks, and the `gasis` lines of its sh blocks, in order and as one program."""
    program = []
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text_of(page), re.M | re.S):
        if language == "python":
            program.append(code)
            continue
        for command in re.findall(r"^gasis .*", code.replace("\\\n", " "), re.M):
            program.append(f"__import__('subprocess').run({command!r}, shell=True, check=True)")
    return "\n".join(program)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path):
    environment = os.environ | {"MPLBACKEND": "Agg"}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    run = subprocess.run(
        [sys.executable, "-c", examples(page)], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", text_of(page))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


def test_notebooks_share_one_set_up_cell_and_hold_no_output():
    first_cells = set()
    for path in NOTEBOOKS:
        cells = [cell for cell in json.loads(text_of(path))["cells"] if cell["cell_type"] == "code"]
        assert not any(cell["outputs"] for cell in cells), path.name
        assert not any(re.search(r"(from|import) gasis_jax\.", "".join(cell["source"])) for cell in cells), (
            path.name
        )
        first_cells.add("".join(cells[0]["source"]))
    assert len(first_cells) == 1


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run(path, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(shutil.copy(path, tmp_path), as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
