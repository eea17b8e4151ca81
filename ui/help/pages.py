"""The manual's pages as F1 shows them, and the search through them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ui.help import settings_list
from workbench import installation

_MOST_FOUND = 60


def manual_folder() -> Path:
    """An installed copy carries the manual among its resources; a clone has it in docs."""
    packaged = installation.RESOURCES / "manual"
    return packaged if packaged.is_dir() else packaged.parents[1] / "docs"


@cache
def read(page: str) -> str:
    if page == "settings":  # from the very descriptions that the editors show
        return re.sub(r"<!--.*?-->\n", "", settings_list.markdown())
    return (manual_folder() / f"{page}.md").read_text(encoding="utf-8")


def title(page: str) -> str:
    return read(page).partition("\n")[0].removeprefix("# ")


@cache
def _labels() -> dict[str, settings_list.Setting]:
    """Settings by the names that the manual may use for them, where these can mean nothing else."""
    named = defaultdict(list)
    for setting in settings_list.settings():
        parts = setting.path.split(".")
        for first in range(len(parts)):
            named[".".join(parts[first:])].append(setting)
    return {
        name: found[0]
        for name, found in named.items()
        if re.search(r"[._]", name) and len({setting.label for setting in found}) == 1 and found[0].label[0].isupper()
    }


def with_labels(text: str) -> str:
    """Put the window's label, as a link, before each setting that is named by its path."""

    def labelled(match: re.Match[str]) -> str:
        setting = _labels().get(match[1] or "")
        if setting is None or setting.label in text[max(match.start() - 50, 0) : match.end() + 50]:
            return match[0]
        return f"[{setting.label}](settings.md#{setting.path}) ({match[0]})"

    return re.sub(r"```.*?```|\[[^\]\n]*\]\([^)\n]*\)|`([^`]+)`", labelled, text, flags=re.DOTALL)


@dataclass(frozen=True)
class Found:
    """A setting or a section. It is at the first `mark` after the `heading` of the `page`."""

    name: str
    place: str
    page: str
    heading: str
    mark: str = ""


def _plain(text: str) -> str:
    text = re.sub(r"\]\([^)]*\)", "", text)
    return " ".join(re.sub(r"[\W_]+", " ", text.casefold()).split())


def _has(text: str, words: list[str]) -> bool:
    """Whether each word begins one of the text's."""
    return all(f" {word}" in f" {text}" for word in words)


@cache
def _sections(page: str) -> list[tuple[str, str]]:
    """Each heading with its plain text."""
    sections: list[tuple[str, list[str]]] = []
    in_code = False
    for line in read(page).splitlines():
        if line.startswith("```"):
            in_code = not in_code
        if re.match(r"#+ ", line) and not in_code:
            sections.append((line.lstrip("# ").replace("`", ""), []))
        sections[-1][1].append(line)
    return [(heading, _plain(with_labels("\n".join(lines)))) for heading, lines in sections]


def setting_at(path: str) -> Found | None:
    for setting, heading in settings_list.settings().items():
        if setting.path == path:
            return _found(setting, heading)
    return None


def section_at(page: str, anchor: str) -> Found | None:
    letters = _plain(anchor).replace(" ", "")  # an anchor drops its heading's punctuation
    headings = (heading for heading, _ in _sections(page) if _plain(heading).replace(" ", "") == letters)
    return next((Found(heading, title(page), page, heading) for heading in headings), None)


def _found(setting: settings_list.Setting, heading: str) -> Found:
    place = " › ".join([heading, *setting.labels[:-1]])
    return Found(setting.label, place, "settings", heading, f"{setting.label} {setting.path}")


def search(query: str, pages: list[str]) -> list[Found]:
    """The best first: settings by their labels, sections by their headings, then either by its text."""
    phrase = _plain(query)
    unitless = _plain(re.sub(r"\([^()]*\)\s*$", "", query)) or phrase  # a column's heading ends with its unit
    words = phrase.split()
    if not words:
        return []
    ranked: list[tuple[int, Found]] = []
    for setting, heading in settings_list.settings().items():
        label, path = _plain(setting.label), _plain(setting.path)
        if label in (phrase, unitless) or path == phrase:
            ranked.append((0, _found(setting, heading)))
        elif _has(label, words):
            ranked.append((2, _found(setting, heading)))
        elif _has(_plain(" ".join([heading, *setting.labels, path, setting.meaning])), words):
            ranked.append((4, _found(setting, heading)))
    for page in pages:
        if page == "settings":
            continue
        for heading, text in _sections(page):
            found = Found(heading, title(page), page, heading)
            if _has(_plain(heading), words):
                ranked.append((1, found))
            elif _has(text, [phrase]):
                ranked.append((3, found))
            elif _has(text, words):
                ranked.append((5, found))
    ranked.sort(key=lambda pair: pair[0])
    return [found for _, found in ranked[:_MOST_FOUND]]
