"""Who may use a file, so that its successor and its companions can be given the same."""

import contextlib
import os
import stat
import struct
from dataclasses import dataclass
from pathlib import Path

# Linux keeps an access list in this attribute: a version, then entries sorted by tag and id.
_LIST, _VERSION, _ENTRY = "system.posix_acl_access", struct.pack("<I", 2), struct.Struct("<HHI")
_USER, _GROUP, _ANY = 0x02, 0x08, 0xFFFF_FFFF
_OWNER, _OWN_GROUP, _MASK, _OTHERS = (0x01, _ANY), (0x04, _ANY), (0x10, _ANY), (0x20, _ANY)
_READ, _WRITE, _EXECUTE = 4, 2, 1

Rights = dict[tuple[int, int], int]  # rwx bits, by tag and id


@dataclass(frozen=True)
class Access:
    owner: int
    group: int
    rights: Rights
    attributes: dict[str, bytes]  # the other extended ones, such as NFS 4's access list

    @classmethod
    def of(cls, path: Path) -> "Access | None":
        try:
            status = path.stat()
        except OSError:
            return None
        mode, attributes = status.st_mode, _attributes(path)
        rights = {_OWNER: mode >> 6 & 7, _OWN_GROUP: mode >> 3 & 7, _OTHERS: mode & 7}
        entries = _ENTRY.iter_unpack(attributes.pop(_LIST, b"")[len(_VERSION) :])
        rights |= {(tag, who): bits for tag, bits, who in entries}
        return cls(status.st_uid, status.st_gid, rights, attributes)

    def for_companion(self, folder: bool) -> "Access":
        """Return the access for a folder beside this file, or for a file in this folder.

        Its owner may always write to it.
        """
        rights = {}
        for who, bits in (self.rights | {_OWNER: _READ | _WRITE}).items():
            rights[who] = bits & (_READ | _WRITE)
            if folder and bits & _READ:  # whoever may read must also be able to enter
                rights[who] |= _EXECUTE
        return Access(self.owner, self.group, rights, {})

    def give(self, path: Path) -> None:
        """Apply these permissions to a file, as far as our rights and the file system allow."""
        for owner, group in ((-1, self.group), (self.owner, -1)):
            with contextlib.suppress(OSError):
                os.chown(path, owner, group)
        status = path.stat()
        rights = self._under(status.st_uid, status.st_gid)
        inherit_group = stat.S_ISGID if stat.S_ISDIR(status.st_mode) else 0
        with contextlib.suppress(OSError):
            path.chmod(_mode(rights | {_MASK: rights[_OWN_GROUP]}) | inherit_group)
        # Even a list that says no more than the mode, since it replaces an inherited one.
        entries = [_ENTRY.pack(tag, bits, who) for (tag, who), bits in sorted(rights.items())]
        for name, value in ({_LIST: _VERSION + b"".join(entries)} | self.attributes).items():
            with contextlib.suppress(OSError, AttributeError):  # macOS has no setxattr
                os.setxattr(path, name, value)

    def _under(self, owner: int, group: int) -> Rights:
        """Return an access list that names a former owner or group which could not be kept."""
        rights = dict(self.rights)
        if owner != self.owner:
            rights[_USER, self.owner] = rights[_OWNER]
        if group != self.group:
            rights[_GROUP, self.group] = rights[_OWN_GROUP]
            rights[_OWN_GROUP] = rights[_OTHERS]
        if rights != self.rights:
            rights.setdefault(_MASK, self.rights[_OWN_GROUP] | self.rights[_OTHERS])
        return rights


def _mode(rights: Rights) -> int:
    return rights[_OWNER] << 6 | rights.get(_MASK, rights[_OWN_GROUP]) << 3 | rights[_OTHERS]


def _attributes(path: Path) -> dict[str, bytes]:
    attributes = {}
    with contextlib.suppress(OSError, AttributeError):
        for name in os.listxattr(path):
            with contextlib.suppress(OSError):
                attributes[name] = os.getxattr(path, name)
    return attributes
