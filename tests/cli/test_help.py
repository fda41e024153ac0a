import pkgutil

from rrdwrap.cli import commands as folder
from rrdwrap.cli.group import TASKS


def test_help_lists_every_command_once_under_its_task_and_everyday_ones_first(cli):
    text = cli("--help").stdout
    modules = pkgutil.iter_modules(folder.__path__)
    commands = sorted(module.name.rstrip("_").replace("_", "-") for module in modules)
    listed = [line.split()[0] for line in text.splitlines() if line[2:3].islower()]
    listed = [name for name in listed if name in commands]
    assert sorted(listed) == commands
    assert listed[:2] == ["status", "events"]
    assert all(f"\n{task}:\n" in text for task in TASKS)
    assert "..." not in text.partition("Options:")[2]
