"""Hooks for MkDocs, which make one site of the README, docs/ and the Python docstrings.

The pages are written to be read in the repository, so they link to its source files. Each file or
folder that they link to becomes a page under source/, and the site needs nothing outside itself.
"""

import logging
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
MODULES = ["hexwarp", "hexwarp.ndimage", "hexwarp.kernels", "hexwarp.torch", "hexwarp.jax"]

# Lines of code have up to 100 characters, and an option must not break after its dashes.
STYLE = ".md-grid { max-width: 76rem } .md-typeset :not(pre) > code { display: inline-block }"

# Code comes first, so that what looks like a link in it is passed over.
CODE_OR_LINK = re.compile(
    r"(?ms)^```.*?^```|`[^`\n]*`|\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)]*)?\)"
)
LOG = logging.getLogger("mkdocs.hexwarp")


def on_config(config: MkDocsConfig) -> None:
    """The menu is the README's table of the manual, and then the reference."""
    readme = (ROOT / "README.md").read_text("utf-8")
    pages = re.findall(r"(?m)^\| \[(.+?)\]\(docs/(\S+?\.md)\) \|", readme)
    reference = [{module: f"reference/{module}.md"} for module in MODULES]
    config.nav = [
        {"Overview": "index.md"},
        {"Try it here": "page/index.html"},
        *({title: page} for title, page in pages),
        {"Python reference": reference},
    ]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Adds the reference and all that is linked to, and points the links at the site's pages."""
    waiting = ["README.md", *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    found = set(waiting)
    while waiting:
        path = waiting.pop()
        text, linked = _relinked(path)
        if stale := files.get_file_from_path(_page_of(path)):
            files.remove(stale)
        files.append(File.generated(config, _page_of(path), content=text))
        waiting += linked - found
        found |= linked
    files.append(File.generated(config, "style.css", content=STYLE))
    for module in MODULES:
        text = f"# {module}\n\n::: {module}\n"
        files.append(File.generated(config, f"reference/{module}.md", content=text))


def _page_of(path: str) -> str:
    """Where a path of the repository is in the site."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return f"source/{path.lstrip('.')}.md"  # MkDocs would leave out a hidden folder.


def _relinked(path: str) -> tuple[str, set[str]]:
    """The page of a path, and the paths outside docs/ that it links to."""
    folder = path if (ROOT / path).is_dir() else posixpath.dirname(path)
    linked = set()

    def relink(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(folder, match["path"]))
        if target.startswith("..") or not (ROOT / target).exists():
            LOG.warning(f"{path} links to {match['path']}, which does not exist")
        elif not target.startswith("docs/"):
            linked.add(target)
        page = posixpath.relpath(f"/{_page_of(target)}", posixpath.dirname(f"/{_page_of(path)}"))
        return f"]({page}{match['anchor'] or ''})"

    return CODE_OR_LINK.sub(relink, _markdown(path)), linked


def _markdown(path: str) -> str:
    """A page as it is, a folder's README or listing, or a source file as a block of code."""
    source = ROOT / path
    if (source / "README.md").is_file():
        source /= "README.md"
    if source.suffix == ".md":
        return source.read_text("utf-8")
    head = f"---\nsearch: {{exclude: true}}\n---\n# `{path}`\n\n"
    if source.is_dir():
        names = sorted(entry.name for entry in source.iterdir() if entry.name != "__pycache__")
        return head + "".join(f"- [`{name}`]({name})\n" for name in names if name[0] != ".")
    return f"{head}`````{source.suffix[1:]}\n{source.read_text('utf-8')}`````\n"
