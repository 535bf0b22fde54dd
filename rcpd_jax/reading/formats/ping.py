"""The output of ping on Linux, macOS and Windows, in any language, with or without a time before each line."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

from rcpd_jax.reading.cells.dates import split_leading_time
from rcpd_jax.reading.formats.lines import Lines
from rcpd_jax.reading.messages import Notes
from rcpd_jax.reading.table import Meaning, Record, Table, table_of_records

_ROUND_TRIP = re.compile(r"([=<])(\d{1,9}(?:[.,]\d{1,9})?) ?(?:ms|(?:m|[^\x00-\x7f]{2})(?= TTL|$))")
# In any language, a Unix reply has its sequence number just before its TTL.
_SEQUENCE = re.compile(r"(?:\b(?:icmp_[sr]eq|seq)[= ]|=(?=\d+ (?i:ttl|hlim)=\d+ ))(\d{1,5})\b")
_TTL = re.compile(r"\b(?:ttl|hlim)=(\d+)", re.IGNORECASE)
_ADDRESS = re.compile(r"(?<![\w.:])(\d{1,3}(?:\.\d{1,3}){3}|[0-9a-f]{0,4}(?::[0-9a-f]{0,4}){1,6}:[0-9a-f]{1,4})")
_UNIX_START = re.compile(r"PING6? ?(?:\(.*--> )?([^\s(]+)")
_UNIX_END = re.compile(r"\D{0,30}(\d{1,9})\b[^,=]*[,][^,=\d]*\d+[^=]*%")  # sent, received, and the share lost
_FAILURE = re.compile(r"timed out|timeout|unreachable|no answer yet|general failure|transmit failed", re.IGNORECASE)
_LONGEST = 300  # of a line of ping


def _plain(line: str) -> str:
    """Translations use no-break spaces and wide punctuation."""
    return unicodedata.normalize("NFKC", line[:_LONGEST])


def _is_reply(line: str) -> bool:
    time = _ROUND_TRIP.search(line)
    if not time or not re.search(r"[:,] ", line[: time.start()]):
        return False
    if "bytes from" in line or "icmp_seq" in line or "TTL=" in line or (_SEQUENCE.search(line) and _TTL.search(line)):
        return True
    short_form = re.search(r"[0-9a-f]:+[0-9a-f]+(%\d+)?\s?: \S+$", line[: time.start()])
    return bool(short_form and time.end() == len(line) and line.count("=") <= 1)


def _is_sentence(line: str) -> bool:
    """Whether a line says something, and is not a prompt or Ctrl-C. It counts bytes, as Chinese needs few letters."""
    return len(line.encode(errors="replace")) > 9 and not re.search(r"[>#]|[-+^]C$", line)


def matches(lines: Lines) -> bool:
    head = [split_leading_time(_plain(line))[1] for line in lines.filled_head()]
    replies = sum(map(_is_reply, head))
    started = any(re.match(r"PING6?[ (].*(bytes|-->)|Pinging .*:$", line) for line in head[:10])
    return started or (replies > 0 and replies + sum(bool(_FAILURE.search(line)) for line in head) >= len(head) / 10)


class _Session:
    """Turns replies into records, and counts the packets that had none.

    Unix numbers its packets, so those lost are the numbers without a reply, however late that comes. Windows prints
    one line for each packet, so they are its other lines between the heading and the statistics.
    """

    def __init__(self, head: list[str]) -> None:
        self.notes, self.lost, self.replies = Notes(), Counter[str](), 0
        self.numbered = any(_SEQUENCE.search(line) or split_leading_time(line)[1][:4] == "PING" for line in head)
        first = next((place for place, line in enumerate(head) if _ROUND_TRIP.search(line)), len(head))
        self.running = not any(line.endswith(":") for line in head[:first])
        self.target, self.host = "", ""
        self.wrapped = False  # whether the numbers have started again since the heading
        self.silent = False  # whether the latest packet was lost
        self._start_run()

    def _start_run(self) -> None:
        self.answered: set[int] = set()
        self.lowest, self.highest = 2**31, -1

    def _end_run(self, sent: int = 0) -> None:
        sent = max(self.highest - self.lowest + 1, sent if self.target and sent <= 2**16 and not self.wrapped else 0)
        self.silent |= sent > 0 and self.lowest + sent - 1 not in self.answered
        self.lost[self.host] += max(0, sent - len(self.answered))
        self._start_run()

    def _count(self, sequence: int, answered: bool) -> None:
        if (answered and sequence in self.answered) or sequence < self.highest - 1000:
            self._end_run()
            self.wrapped = True
        if self.target and not self.wrapped:
            self.lowest = min(self.lowest, 1)
        self.lowest, self.highest = min(self.lowest, sequence), max(self.highest, sequence)
        if answered:
            self.answered.add(sequence)

    def records(self, numbered: Iterable[tuple[int, str]]) -> Iterator[Record]:
        for number, whole in numbered:
            time, line = split_leading_time(_plain(whole))
            if trip := _ROUND_TRIP.search(line):
                yield number, self._reply(time, line, trip)
            elif self.numbered:
                self._unix_line(line)
            elif line.endswith(":") or " = " in line:
                self.running = line.endswith(":")
            elif _FAILURE.search(line) or (self.running and _is_sentence(line)):
                self.lost[self.host] += 1
                self.silent = True

    def _reply(self, time: str, line: str, trip: re.Match[str]) -> dict[str, str]:
        sequence, ttl, address = _SEQUENCE.search(line), _TTL.search(line), _ADDRESS.search(line)
        host = self.target or (address[1] if address else self.host)
        if self.host and host != self.host:
            self._end_run()
        self.lost[host] += self.lost.pop("", 0)
        self.host, self.running = host, True
        rtt = trip[2].replace(",", ".")
        if "DUP!" in line:
            self.notes.once("Skipped duplicate replies (DUP!).")
            rtt = ""
        else:
            self.replies += 1
            if sequence:
                self._count(int(sequence[1]), True)
        if trip[1] == "<":
            self.notes.once("Replies faster than ping can time", f", such as <{trip[2]} ms, count as that bound.")
        self.silent = False
        record = {"rtt": rtt, "host": host, "seq": sequence[1] if sequence else "", "ttl": ttl[1] if ttl else ""}
        return {"time": time} | record if time else record

    def _unix_line(self, line: str) -> None:
        if start := _UNIX_START.match(line):
            self._end_run()
            self.target = self.host = start[1]
            self.wrapped = False
        elif end := _UNIX_END.match(line):
            self._end_run(int(end[1]))
            self.target = ""
        elif sequence := _SEQUENCE.search(line):
            self._count(int(sequence[1]), False)

    def finish(self, table: Table) -> Counter[str]:
        self._end_run()
        table.unread = (table.seen, table.seen) if self.silent else table.unread
        if lost := self.lost.total():
            sent = lost + self.replies
            self.notes.append(f"{lost:,} of {sent:,} packets were lost ({lost / sent:.1%}), and count as skipped.")
        return +self.lost


def read(lines: Lines) -> Table:
    head = list(map(_plain, lines.filled_head()))
    session = _Session(head)
    blank = [(0, dict.fromkeys(("rtt", "host"), ""))]  # the columns exist even before the first reply
    survey = [*blank, *_Session(head).records(lines.survey())]
    table = table_of_records(lambda: session.records(lines.numbered()), survey)
    time = "time" if any(column.name == "time" for column in table.columns) else "none"
    table.meaning = Meaning("ping", "rtt", "the round-trip time", "ms", time, "host", groups=("host",))
    table.notes, table.finish = session.notes, lambda: session.finish(table)
    return table
