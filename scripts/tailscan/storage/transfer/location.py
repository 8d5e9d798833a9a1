"""An address, taken apart from its login so that no message or library error can show that."""

import posixpath
from dataclasses import dataclass, field, replace
from urllib.parse import SplitResult, unquote, urlsplit

from tailscan.errors import UserError
from tailscan.storage.addresses import without_login


@dataclass(frozen=True)
class Location:
    parts: SplitResult
    user: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def parse(cls, address: str) -> "Location":
        try:
            parts = urlsplit(address)
            parts.port  # noqa: B018  (it is parsed, and refused, only when read)
        except ValueError:
            # A '/' or '#' in a password ends the host early, so all before the last '@' is secret.
            raise UserError(
                f"cannot read the address ending in {address.rpartition('@')[2]}. Check its host "
                "and port, and in a login write / as %2F, # as %23, ? as %3F and @ as %40"
            ) from None
        user, password = (text and unquote(text) for text in (parts.username, parts.password))
        return cls(parts._replace(netloc=parts.netloc.rpartition("@")[2]), user, password)

    @property
    def address(self) -> str:
        return self.parts.geturl()

    @property
    def shown(self) -> str:
        """For messages. A password such as 12/ab passes for a port and a path."""
        if "@" in self.address and (self.user or ":" in self.parts.netloc):
            return f"{self.parts.scheme}://...{self.address.rpartition('@')[2]}"
        return self.address

    @property
    def name(self) -> str:
        return unquote(posixpath.basename(self.parts.path))

    def with_suffix(self, suffix: str) -> "Location":
        return replace(self, parts=self.parts._replace(path=self.parts.path + suffix))

    def censor(self, text: str) -> str:
        """A server's or a library's words, which may repeat a password, ours or a proxy's."""
        return without_login(text.replace(self.password, "***") if self.password else text)
