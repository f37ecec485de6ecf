"""Turns the docstrings into Markdown for the Python reference.

They are laid out in NumPy's style, but describe their parameters in words, which a parser of that
style would take for Python expressions.
"""

import re
from typing import Any

import griffe

SECTION = re.compile(r"(?m)^(\w+)\n-+\n")
PARAMETER = re.compile(r"(?m)^(?P<names>\S.*?)(?: : (?P<kind>.*))?$(?P<text>(?:\n    .*)*)")
DOCTEST = re.compile(r"(?m)^>>> .*(?:\n.+)*")


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if not obj.docstring:
            return
        text, *sections = SECTION.split(obj.docstring.value)
        for title, body in zip(sections[::2], sections[1::2], strict=True):
            listed = PARAMETER.sub(_item, body) if title == "Parameters" else body
            text += f"**{title}**\n\n{listed}"
        obj.docstring.value = DOCTEST.sub("```pycon\n\\g<0>\n```", text)


def _item(parameter: re.Match[str]) -> str:
    names = ", ".join(f"**`{name}`**" for name in parameter["names"].split(", "))
    kind = f": {parameter['kind']}" if parameter["kind"] else ""
    return f"- {names}{kind}" + (f"<br>{parameter['text']}" if parameter["text"] else "")
