"""Files with their systems' own names beside them, and what the planner makes of them."""

from rrdwrap.sources.finding import find_sources
from tests.support.hosts import host_file, plan


def watches(config, folder):
    """Every series under a folder, by its name, which must be its own."""
    files = find_sources([folder], config).files
    every = [watch for path in files for watch in plan(config, path).values()]
    assert len({watch.label for watch in every}) == len(every)
    return {watch.label: watch for watch in every}


def watched(config, folder):
    """The descriptions of those that are not skipped."""
    return {name: w.description for name, w in watches(config, folder).items() if not w.skip}


def munin_tree(folder, text, node="g;web1", values=()):
    """`text` has the datafile's lines without their node. Each field with a label gets a file."""
    lines = [line.strip() for line in text.strip().splitlines()]
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "datafile", "a") as datafile:
        datafile.writelines(f"{node}:{line}\n" for line in lines)
    fields = [line.partition(".label ")[0] for line in lines if ".label " in line]
    names = (f"{node.replace(';', '/')}-{field.replace('.', '-')}-g.rrd" for field in fields)
    return [host_file("munin", folder / name, "42", values) for name in names]


def nagios_service(folder, service, sources, values=()):
    """Each source is a dict of its XML fields. Returns the RRD file."""
    names = " ".join(str(ds) for ds in range(1, len(sources) + 1))
    path = host_file("pnp4nagios", folder / f"{service.replace(' ', '_')}.rrd", names, values)
    blocks = (
        "".join(f"<{key}>{value}</{key}>" for key, value in ({"DS": ds} | source).items())
        for ds, source in enumerate(sources, 1)
    )
    path.with_suffix(".xml").write_text(
        f"<NAGIOS>{''.join(f'<DATASOURCE>{block}</DATASOURCE>' for block in blocks)}"
        f"<NAGIOS_DISP_SERVICEDESC>{service}</NAGIOS_DISP_SERVICEDESC></NAGIOS>"
    )
    return path
