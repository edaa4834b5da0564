"""What one test found."""

from typing import NamedTuple


class Outcome(NamedTuple):
    """``reason`` says why a number is missing, or what to know before trusting it."""

    statistic: float | None = None
    p_value: float | None = None
    method: str | None = None
    reason: str | None = None
    result: str | None = None

    def noting(self, note: str | None) -> "Outcome":
        if note is None:
            return self
        reason = f"{self.reason}; {note}" if self.reason else note
        return Outcome(self.statistic, self.p_value, self.method, reason, self.result)
