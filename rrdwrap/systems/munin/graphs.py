"""The lines that add the overlay to each of Munin's graphs."""

import re
from collections import defaultdict
from collections.abc import Iterator

from rrdwrap.systems.integrating import MARK, Runs
from rrdwrap.systems.munin.settings import Place, Tree, inherited

_KEY = "graph_args_after"
# munin-update stops altogether at a name that it dislikes.
_HOST = re.compile(r"([^\s\[\]:;#\\]+;)+[A-Za-z0-9.-]+")
_SERVICE = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_PLAIN_WORD = re.compile(r"[-+*/]|UN|UNKN|IF|-?[\d.]+(e[-+]?\d+)?")
_PER = {"minute": ",60,*", "hour": ",3600,*"}
_MOST_BANDS = 4
# A nested graph would inherit its parent's overlay, unless it has arguments of its own.
_NOTHING = "--imgformat=PNG"


def graph_settings(tree: Tree, hosts: set[tuple[str, ...]], dbdir: str, runs: Runs) -> str:
    """For these hosts only: a section would bring back one that the operator has removed."""
    fields: dict[Place, dict[str, dict[str, str]]] = defaultdict(dict)
    for (host, service), settings in tree.items():
        if service and "graph_title" not in settings:
            fields[host, service[:-1]][service[-1]] = settings
    lines, section = [f"# {MARK}, and kept current by each run."], None
    overlaid: set[Place] = set()
    for place in sorted(place for place, settings in tree.items() if "graph_title" in settings):
        host, service = place
        header, name = ";".join(host), ".".join(service)
        if not (host in hosts and _HOST.fullmatch(header) and _SERVICE.fullmatch(name)):
            continue
        # Munin rewrites the areas of a graph of sums, and would break ours.
        sums = _is_on(inherited(tree, place, "graph_sums", "no"))
        words = [] if sums else runs.overlay(_layers(tree, place, fields[place], dbdir, runs))
        if words:
            overlaid.add(place)
            words.append("COMMENT: \\l")
        elif not any((host, service[:end]) in overlaid for end in range(len(service))):
            continue
        if section != header:
            lines += ["", f"[{(section := header)}]"]
        theirs = inherited(tree, place, _KEY).rstrip("\\ \t")  # or it would swallow the next line
        value = " ".join([theirs, *map(_word, words)]).strip() or _NOTHING
        lines.append(f"    {name}.{_KEY} " + value.replace("#", "\\#"))
    return "\n".join(lines) + "\n"


def _layers(
    tree: Tree, place: Place, fields: dict[str, dict[str, str]], dbdir: str, runs: Runs
) -> list[tuple[str, str | None]]:
    layers = []
    per = _PER.get(inherited(tree, place, "graph_period"), "")
    for name, mirrored, stacked in _drawn(fields):
        kind = fields[name].get("type", "GAUGE")
        file = f"{dbdir}/{'/'.join(place[0])}-{'-'.join((*place[1], name))}-{kind[:1].lower()}.rrd"
        track = runs.tracks.get((runs.files.get(file, ""), "42"))
        if track and track.isprintable():
            value = "{}" + per * (kind != "GAUGE")
            formula = None if stacked else _formula(fields[name].get("cdef", name), name, value)
            layers.append((track, formula and formula + ",-1,*" * mirrored))
    if sum(bool(formula) for _, formula in layers) > _MOST_BANDS:
        return [(track, None) for track, _ in layers]
    return layers


def _drawn(fields: dict[str, dict[str, str]]) -> Iterator[tuple[str, bool, bool]]:
    """Each field in the graph, whether it is mirrored below zero, and whether it is stacked."""
    for name, field in sorted(fields.items()):
        hidden = not _is_on(field.get("graph", "yes")) or _is_on(field.get("skipdraw", "no"))
        if "label" in field and not hidden and "filename" not in field:
            stacked = "STACK" in field.get("draw", "")
            yield name, False, stacked
            if field.get("negative") in fields:
                yield field["negative"], True, stacked


def _formula(cdef: str, field: str, value: str) -> str | None:
    """None if it needs more than the field's own value."""
    words = cdef.split(",")
    if field in words and all(word == field or _PLAIN_WORD.fullmatch(word) for word in words):
        return ",".join(value if word == field else word for word in words)
    return None


def _is_on(text: str) -> bool:
    return text.strip().lower() in ("yes", "true", "on", "1", "enable", "enabled")


def _word(text: str) -> str:
    """For Perl's `quotewords`."""
    return re.sub(r"""[\s"'\\]""", r"\\\g<0>", text)
