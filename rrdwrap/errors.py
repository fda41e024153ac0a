"""The errors that rrdwrap raises on purpose. Their text is fit to show to the user."""

import errno


class RrdwrapError(Exception):
    """Something that the user can put right."""


class UsageError(RrdwrapError, ValueError):
    """A wrong option, parameter or configuration."""


class FileError(RrdwrapError):
    """A file that cannot be used, with the cause and the remedy."""

    def __init__(self, path: object, cause: str, remedy: str) -> None:
        super().__init__(str(path), cause, remedy)
        self.path, self.cause, self.remedy = str(path), cause, remedy

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}. {self.remedy}."

    @classmethod
    def from_os_error(cls, path: object, error: OSError) -> "FileError":
        """Explain a failed system call."""
        remedies = {
            errno.ENOENT: "Check the path",
            errno.EACCES: "Run as a user who has access, or change its owner or mode",
            errno.EPERM: "Run as its owner",
            errno.EISDIR: "Name a file instead",
            errno.ENOSPC: "Free some disk space; the next run catches up",
            errno.EDQUOT: "Raise the quota; the next run catches up",
            errno.EROFS: "Use a folder that can be written",
            errno.ELOOP: "Replace the symbolic link with the real file",
        }
        cause = (error.strerror or str(error)).lower()
        return cls(path, cause, remedies.get(error.errno or 0, "Check the file and its disk"))
