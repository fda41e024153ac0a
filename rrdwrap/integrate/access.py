"""Whether the users of a monitoring system can read what an integration points them to."""

import os
import pwd
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from rrdwrap.systems.integrating import Reader

_READ, _ENTER = 4, 1


def access_warnings(readers: Sequence[Reader], state_dir: str, user: str | None) -> list[str]:
    """One for each user who is shut out, with the remedy. `user` stands in for the usual ones."""
    warnings: dict[str, str] = {}
    allows, account_of = cache(_allows), cache(_first_account)
    for users, path in readers:
        names = (user,) if user else tuple(users)
        account = account_of(names)
        if account is None:
            warnings[names[0]] = (
                f"there is no user {names[0]}, so nothing shows that {state_dir} can be read. "
                "Name the user who will read it with --user"
            )
        elif account.pw_name not in warnings:
            barriers = [each for each, right in _way_to(path) if not allows(account, each, right)]
            if barriers:
                warnings[account.pw_name] = _remedy(account.pw_name, path, barriers, state_dir)
    return list(warnings.values())


def _first_account(names: tuple[str, ...]) -> pwd.struct_passwd | None:
    for name in names:
        with suppress(KeyError):
            return pwd.getpwnam(name)
    return None


def _way_to(path: str) -> Iterator[tuple[str, int]]:
    real = Path(os.path.realpath(path))
    yield from ((str(folder), _ENTER) for folder in reversed(real.parents))
    yield str(real), _READ


def _allows(account: pwd.struct_passwd, path: str, right: int) -> bool:
    """What is not there yet, or has an access control list, gets the benefit of the doubt."""
    try:
        status = os.stat(path)
    except OSError:
        return True
    if status.st_uid == account.pw_uid:
        right <<= 6
    elif status.st_gid in os.getgrouplist(account.pw_name, account.pw_gid):
        right <<= 3
    if not account.pw_uid or status.st_mode & right:
        return True
    with suppress(OSError):
        return "system.posix_acl_access" in os.listxattr(path)
    return False


def _remedy(user: str, path: str, barriers: list[str], state_dir: str) -> str:
    top = os.path.realpath(state_dir)
    above = [each for each in barriers if not f"{each}/".startswith(f"{top}/")]
    commands = [shlex.join(("setfacl", "-m", f"u:{user}:x", *above))] * bool(above)
    if len(above) < len(barriers):
        commands.append(shlex.join(("setfacl", "-R", "-m", f"u:{user}:rX,d:u:{user}:rX", top)))
    return (
        f"the user {user} cannot read {path}, because of the mode of {barriers[0]}. "
        f"Allow it with: {' && '.join(commands)}"
    )
