import ast
import doctest
import re
import shutil
import subprocess
import sys
from importlib import resources

from densetext import _native


def test_the_examples_of_the_page_print_what_it_shows(datasets, tmp_path, monkeypatch):
    page = datasets.parent / "docs" / "python.md"
    shutil.copytree(datasets, tmp_path / "datasets", ignore=shutil.ignore_patterns("downloads"))
    monkeypatch.chdir(tmp_path)
    text = re.sub(r"(?m)^```$", "", page.read_text())
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.attempted > 10 and not result.failed


def test_mypy_accepts_the_examples(datasets, tmp_path):
    page = re.sub(r"(?m)^```$", "", (datasets.parent / "docs" / "python.md").read_text())
    script = tmp_path / "page.py"
    script.write_text("".join(it.source for it in doctest.DocTestParser().get_examples(page)))
    flags = [
        "--strict",
        "--allow-untyped-calls",
        "--ignore-missing-imports",
        "--cache-dir",
        datasets.parent / ".mypy_cache/docs",
    ]
    ran = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, script],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        check=False,
    )
    assert ran.returncode == 0, ran.stdout


def test_the_hybrid_example_finds_by_words_and_by_meaning(datasets, data):
    """It downloads its model, and so runs only beside the tests on real collections."""
    example = [sys.executable, datasets.parent / "examples" / "hybrid.py", datasets / "sample.trec"]
    lines = subprocess.check_output(
        [*example, "rodents constructing barriers"], text=True
    ).splitlines()
    assert lines[0] == "by words: " and "beaver" in lines[2].lower()


def test_the_installed_stubs_name_all_that_is_compiled_and_nothing_else():
    def check(stub, compiled):
        declared = [node for node in stub.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
        names = {node.name for node in declared if not node.name.startswith("_")}
        assert names == {name for name in vars(compiled) if name[0] != "_" and not name.isupper()}
        for node in declared:
            if isinstance(node, ast.ClassDef):
                check(node, getattr(compiled, node.name))

    package = resources.files("densetext")
    assert (package / "py.typed").is_file()
    check(ast.parse((package / "_native.pyi").read_text()), _native)
