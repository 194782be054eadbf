"""MkDocs hooks. The site has the repository's layout, so that a page's links work in both."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import bsdb_glmnet

ROOT = Path(__file__).resolve().parent.parent
_INCLUDED = ("README.md", "LICENSE", "CITATION.cff", "docs/**/*.*", "vignettes/*.md", "vignettes/figures/*")
_FIRST = ("bsdb", "BSDBResult", "find_groups", "GroupsResult")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in (path for pattern in _INCLUDED for path in sorted(ROOT.glob(pattern))):
        files.append(File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, config.use_directory_urls))
    return files


def _reference() -> str:
    """The main names, then the other functions, classes and errors."""
    items = {name: getattr(bsdb_glmnet, name) for name in bsdb_glmnet.__all__}
    others = sorted(items, key=lambda name: (name.endswith(("Error", "Warning")), name[0].isupper()))
    paths = (f"{items[name].__module__}.{name}" for name in dict.fromkeys([*_FIRST, *others]))
    return "".join(f"\n::: {path.replace('bsdb_glmnet.r_bridge', 'r_bridge')}\n" for path in paths)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri == "reference.md":
        return markdown + _reference()
    # GitHub wants a bar escaped in a table's code too, where Python-Markdown would show the backslash.
    return re.sub(
        r"(?m)^\|.*", lambda row: re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0]), markdown
    )
