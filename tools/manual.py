"""MkDocs hooks. The site keeps the repository's layout, so that one link serves on a git host and here."""

import html
import posixpath
import re
from importlib import import_module
from pathlib import Path
from typing import Any

from griffe import Extension
from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PACKAGES = (
    "",
    ".columns",
    ".scan",
    ".robust",
    ".matrix",
    ".edgewise",
    ".mixed",
    ".glasso",
    ".io",
    ".examples",
)

_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


class Choices(Extension):
    """Keeps the quotes of a parameter's ``{"a", "b"}``, whose words would be read as names and operators."""

    def on_instance(self, *, obj: Any, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(
                r"(?m)^(\w+ : )\{(.*)\}", r"\1typing.Literal[\2]", obj.docstring.value
            )


def on_files(files: Files, config: Any) -> Files:
    """The theme's files, the README with all that it leads to, and a reference page for each package."""
    kept = [file for file in files if file.src_dir != config.docs_dir]
    kept += [File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in _linked()]
    for name in (f"offkilter{package}" for package in PACKAGES):
        kept.append(File.generated(config, f"reference/{name}.md", content=_reference(name)))
    return Files(kept)


def _linked() -> set[str]:
    found: set[str] = set()
    waiting = ["README.md"]
    while waiting:
        path = waiting.pop()
        if path not in found and (ROOT / path).is_file():
            found.add(path)
            if path.endswith(".md"):
                targets = _LINK.findall((ROOT / path).read_text("utf-8"))
                waiting += [posixpath.normpath(posixpath.join(posixpath.dirname(path), t)) for t in targets]
    return found


def _reference(package: str) -> str:
    """Every public name, each detector under ``offkilter`` alone."""
    module = import_module(package)
    shown_above = set() if package == "offkilter" else set(import_module("offkilter").__all__)
    names = sorted(module.__all__, key=lambda name: name.endswith(("Error", "Warning")))
    entries = [f"::: {package}.{name}" for name in names if name not in shown_above]
    return "\n\n".join([f"# {package}", (module.__doc__ or "").partition("\n\n")[0], *entries])


def on_page_content(page_html: str, **_: Any) -> str:
    """Formulas as MathML, which browsers set without a script."""

    def mathml(formula: re.Match[str]) -> str:
        return str(convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline"))

    return _FORMULA.sub(mathml, page_html)
