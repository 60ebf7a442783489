"""The launch buttons, with and without a repository's address, and the branch they point at."""

import os
import re
import shutil
import subprocess

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from sphinx.errors import ConfigError

from book._export import notebooks
from book._export.built import Book
from publishing import Repository
from small_book import ROOT, SmallBook, cell, write_page


def build_at(book, url):
    """Build and export `book` with `url` as its repository's address."""
    config = book.root / "_config.yml"
    settings = yaml.safe_load(config.read_text("utf-8"))
    config.write_text(yaml.safe_dump(settings | {"repository": {"url": url}}), "utf-8")
    book.build()
    return notebooks.export(Book(book.root / "_build"))


def launch_links(book, name):
    html = BeautifulSoup((book.root / f"_build/html/book/{name}.html").read_bytes(), "html.parser")
    links = [link["href"] for link in html.select("a[href]")]
    return [link for link in links if re.search("colab|binder|github", link)]


def publish(root):
    """Push the site to a repository beside `root`, and return the files on its gh-pages branch."""
    roles, fields = ("AUTHOR", "COMMITTER"), ("NAME", "EMAIL")
    env = os.environ | {f"GIT_{role}_{field}": "test" for role in roles for field in fields}

    def run(*command):
        return subprocess.check_output(command, cwd=root, env=env, text=True)

    run("git", "init", "--quiet", "--bare", "origin.git")
    run("git", "init", "--quiet")
    run("git", "remote", "add", "origin", str(root / "origin.git"))
    run("git", "commit", "--quiet", "--allow-empty", "--message", "Start")
    (root / ".gitignore").write_text((ROOT / ".gitignore").read_text())
    (root / "_build" / "html" / "book.pdf").touch()
    run("bash", ROOT / ".github" / "push-site")
    return run("git", "-C", "origin.git", "ls-tree", "-r", "--name-only", "gh-pages").split("\n")


@pytest.mark.slow
@pytest.mark.skipif(
    os.name == "nt" or not (shutil.which("bash") and shutil.which("git")),
    reason="publishing needs a Unix bash and git",
)
def test_buttons_appear_with_an_address_and_open_published_notebooks(tmp_path):
    book = SmallBook(tmp_path)
    first = write_page(book.pages, "first", cell("1") + "\nSee {ref}`second`.\n")
    first.write_text(re.sub("depends_on.*\n", "", first.read_text()))
    write_page(book.pages, "second", "")  # reads files, so it has no notebook

    student = build_at(book, "") / "student" / "first.ipynb"
    assert launch_links(book, "first") == []
    assert "http" not in student.read_text()

    build_at(book, "https://github.com/Owner/name.git")
    path = "notebooks/student/first.ipynb"
    assert launch_links(book, "first") == [
        f"https://colab.research.google.com/github/Owner/name/blob/gh-pages/{path}",
        f"https://mybinder.org/v2/gh/Owner/name/gh-pages?urlpath=lab/tree/{path}",
    ]
    assert launch_links(book, "front") == launch_links(book, "second") == []
    cells = nbformat.read(student, 4).cells
    assert "git+https://github.com/Owner/name" in cells[1].source
    assert "(https://owner.github.io/name/book/second.html#second)" in cells[-1].source

    needed = {path, "book/second.html", "book.pdf", ".nojekyll", ".binder/requirements.txt"}
    assert needed | {"_static/images/logo_colab.png"} <= set(publish(tmp_path))


def test_an_owners_own_site_has_no_folder():
    assert Repository.at("https://github.com/Me/me.github.io/").site == "https://me.github.io/"


@pytest.mark.parametrize("url", ["owner/name", "https://gitlab.com/a/b", "https://github.com/a"])
def test_another_kind_of_address_is_refused(url):
    with pytest.raises(ConfigError, match="must be empty or look like https://github.com/OWNER"):
        Repository.at(url)
