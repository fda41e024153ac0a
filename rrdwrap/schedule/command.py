"""The job as a command that needs no environment and no working folder."""

import os
import pwd
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rrdwrap.config import Config, load_config
from rrdwrap.errors import UsageError
from rrdwrap.files.names import os_path, path_text, source_name
from rrdwrap.integrate.record import rewritten_files

# What a message's way out of this host may depend on.
_NETWORK_VARIABLES = (
    *("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE"),
    *("http_proxy", "https_proxy", "no_proxy", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"),
)
_WITHHELD = (
    "holds a password, which would be logged, so the job does not get it. "
    "Set it on a line of its own in the user's crontab, or in an EnvironmentFile= of the unit"
)


@dataclass(frozen=True)
class Job:
    program: tuple[str, ...]
    arguments: tuple[str, ...]
    user: pwd.struct_passwd
    interval: int
    state_dir: str
    reads: tuple[str, ...]
    """The local sources and the configuration file."""
    writes: tuple[str, ...]
    """Files and folders besides the state folder."""
    environment: Mapping[str, str]
    notes: tuple[str, ...]
    """What the user has to add by hand."""

    @property
    def command(self) -> tuple[str, ...]:
        return (*self.program, *self.arguments)


def describe_job(
    paths: Sequence[str],
    config: Config,
    interval: int | None = None,
    user: str | None = None,
    jobs: int | None = None,
) -> Job:
    """What the configuration file says stays there, so that editing it takes effect."""
    sources = checked_sources(paths, config)
    file = config.file if config.file and os.path.isfile(config.file) else None
    in_file = load_config(file) if file else Config()
    options = config.options
    given = [
        ("--config", file),
        ("--state-dir", config.state_folder() if _is_added(config, in_file) else None),
        ("--daemon", _address(config.daemon) if config.daemon != in_file.daemon else None),
        ("--profile", options.profile),
        *(("--detector", name) for name in options.detectors or ()),
        *(
            ("--set", f"{detector}.{name}={value}")
            for detector, values in options.parameters.items()
            for name, value in values.items()
        ),
        ("--jobs", jobs and str(jobs)),
    ]
    words = [word for option, value in given if value for word in (option, value)]
    if paths:
        words += ["--"] * any(source.startswith("-") for source in sources) + sources
    if not all(word.isprintable() for word in words):
        raise UsageError("a path holds a control character. Put it in the configuration file")
    textfile = config.notify.textfile
    variables = _network_variables() if config.notify.channel else {}
    withheld = [name for name, value in variables.items() if _has_password(name, value)]
    return Job(
        program(),
        ("run", *words),
        _account(user),
        interval or config.interval,
        config.state_folder(),
        tuple(path for path in map(os_path, (*sources, file or "")) if os.path.exists(path)),
        (*filter(None, [os.path.dirname(textfile)]), *rewritten_files(config.state_folder())),
        {name: value for name, value in variables.items() if name not in withheld},
        tuple(f"{name} {_WITHHELD}" for name in withheld),
    )


def _network_variables() -> dict[str, str]:
    values = {name: os.environ.get(name, "") for name in _NETWORK_VARIABLES}
    return {
        name: value if _is_proxy(name) else os.pathsep.join(_absolute_paths(value))
        for name, value in values.items()
        if value and value.isprintable()
    }


def _absolute_paths(text: str) -> list[str]:
    return [os.path.abspath(path) for path in text.split(os.pathsep)]


def _is_proxy(name: str) -> bool:
    return name.lower().endswith("_proxy")


def _has_password(name: str, value: str) -> bool:
    return _is_proxy(name) and "@" in value


def checked_sources(paths: Sequence[str], config: Config) -> list[str]:
    """Absolute names, but for those that only rrdcached knows. Raises UsageError."""
    if not (paths or config.sources):
        raise UsageError("name an RRD file or a folder, or run `rrdwrap init` to set `sources`")
    sources = []
    for path in paths or config.sources:
        if os.path.lexists(os_path(path)):
            sources.append(source_name(path))
        elif config.daemon:
            sources.append(path_text(path))
        else:
            raise UsageError(f"{path_text(path)}: no such file or directory. Check the path")
    return sources


def _is_added(config: Config, in_file: Config) -> bool:
    """The default state folder depends on the environment, so it is spelled out too."""
    return config.state_folder() != in_file.state_dir


def _address(address: str | None) -> str | None:
    if address and address.startswith("unix:"):
        return f"unix:{os.path.abspath(address.removeprefix('unix:'))}"
    return address


def is_packaged() -> bool:
    """Whether this copy came from the Debian package."""
    return __file__.startswith("/usr/lib/python3/dist-packages/")


def program() -> tuple[str, ...]:
    """The words that start this copy of rrdwrap."""
    script = os.path.join(sysconfig.get_path("scripts"), "rrdwrap")
    if is_packaged():
        script = "/usr/bin/rrdwrap"  # Debian's Python says /usr/local/bin, which is pip's
    return (script,) if os.access(script, os.X_OK) else (sys.executable, "-P", "-m", "rrdwrap")


def _account(name: str | None) -> pwd.struct_passwd:
    try:
        return pwd.getpwnam(name) if name else pwd.getpwuid(os.geteuid())
    except KeyError:
        who = name or os.geteuid()
        raise UsageError(f"there is no user {who!r}. Name the poller's with --user") from None
