"""The access token, and the browser sessions that stand in for it."""

import hashlib
import hmac
import re
from pathlib import Path

from pvmon.errors import ConfigError

SESSION_SECONDS = 30 * 86_400
MAX_LENGTH = 1024
GUESSABLE_LENGTH = 16  # a shorter token can be found by trying
MAKE_ONE = 'python -c "import secrets; print(secrets.token_urlsafe())"'


class Token:
    """Keeps only a digest, so that no repr or traceback can show the secret."""

    def __init__(self, text: str, place: str = "the token") -> None:
        text = text.strip()
        if not re.fullmatch(rf"[!-~]{{1,{MAX_LENGTH}}}", text):
            raise ConfigError(
                f"{place}: a token is one word of 1 to {MAX_LENGTH} ASCII letters, digits and "
                f"signs. Make one with: {MAKE_ONE}"
            )
        self.is_guessable = len(text) < GUESSABLE_LENGTH
        self._digest = _digest(text)

    @classmethod
    def from_file(cls, path: Path) -> "Token":
        try:
            with path.open("rb") as file:
                content = file.read(4 * MAX_LENGTH)
        except OSError as error:
            # The path is left out: it may be the token itself, given to the wrong option.
            raise ConfigError(f"--token-file: the file cannot be read: {error.strerror}.") from None
        from_powershell = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return cls(
            content.decode("utf-16" if from_powershell else "utf-8-sig", "replace"), str(path)
        )

    def matches(self, text: str) -> bool:
        """Compare in a time that tells neither the token's length nor how much was right."""
        return hmac.compare_digest(self._digest, _digest(text.strip()))

    def session(self, now: float) -> str:
        """Return a cookie's value. It lapses by itself, and when the token is replaced."""
        return self._signed(str(int(now) + SESSION_SECONDS))

    def honours(self, session: str, now: float) -> bool:
        expiry = session.partition(".")[0]
        genuine = hmac.compare_digest(_digest(session), _digest(self._signed(expiry)))
        return genuine and now < int(expiry)

    def _signed(self, text: str) -> str:
        return f"{text}.{hmac.digest(self._digest, _digest(text), 'sha256').hex()}"


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()
