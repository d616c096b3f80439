"""The queue page of the real service on loopback, with 100 releases and with 10,000: python -m benchmarks.review_queue.

The ledgers are signed and chained as any is. The releases have no files, which the page does not open.
"""

import re
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter

import httpx2

from release.site.home import Home
from release.site.ledger.book import Draft
from release.site.reviewers import add_reviewer
from release.web.accounts import add_account
from release.web.pages.reviewing import LISTED

SIZES, LOADS, MOST = (100, 10_000), 60, 2.0
SECRET = secrets.token_urlsafe()
# Of every ten releases. Either way both ledgers fill the page, so that it shows the same number of rows.
MIXES = {
    "3 in 10 pending": ["submitted"] * 3 + ["released"] * 5 + ["refused", "rejected"],
    "all pending": ["submitted"] * 10,
}


def entries(number: int, outcome: str) -> Iterator[Draft]:
    release_id, requester = f"20300131-090000-{number:05}", f"analyst {number % 37}"
    details = {"title": f"Study {number}", "purpose": f"Question {number}", "recipient": f"Centre {number % 53}"}
    details |= {"requester": requester, "policy": "baseline", "design": "pooled", "cohort": f"cohort {number % 101}"}
    opened: dict[str, object] = {**details, "roles": ["reviewer"], "request_key": release_id, "footprint": None}
    opened |= {"failed": [], "related": [], "files": {}, "dossier": {}, "out": None}
    yield Draft("refused" if outcome == "refused" else "submitted", release_id, requester, opened)
    yield Draft("viewed", release_id, "first", {"what": "review"})
    if outcome in ("released", "rejected"):
        yield Draft(outcome, release_id, "first", {"reason": "Decided"})


@contextmanager
def signed_in(folder: Path, size: int, mix: list[str]) -> Iterator[tuple[Home, httpx2.Client]]:
    home = Home.create(folder, "Benchmark")
    add_reviewer(home, "first", "reviewer", SECRET)
    add_account(home, "first", ["reviewer"], SECRET)
    home.ledger.extend([draft for number in range(size) for draft in entries(number, mix[number % 10])])
    command = [sys.executable, "-m", "poolgate", "serve", "--port", "0", "--workers", "1", "--home", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        try:
            address = re.findall(r"http://\S+", service.stdout.readline() if service.stdout else "")[0]
            with httpx2.Client(base_url=address, trust_env=False, timeout=120) as client:
                (csrf,) = re.findall(r'name="csrf" value="(\w+)"', client.get("/sign-in").text)
                client.post("/sign-in", data={"name": "first", "password": SECRET, "csrf": csrf})
                yield home, client
        finally:
            service.terminate()


def load(client: httpx2.Client) -> float:
    start = perf_counter()
    page = client.get("/queue")
    seconds = perf_counter() - start
    if page.text.count('href="/releases/') < LISTED:
        raise SystemExit(f"The queue page gave {page.status_code}, and fewer than {LISTED} rows.")
    return seconds


def in_turn(sites: list[tuple[Home, httpx2.Client]], number: int) -> list[float]:
    """Each goes first every other time, so that the machine's mood falls on both alike."""
    step = -1 if number % 2 else 1
    return [load(client) for _, client in sites[::step]][::step]


def main() -> None:
    print("| Releases | Load | 100 | 10,000 | Ratio |\n| --- | --- | --- | --- | --- |")
    worst = 0.0
    for name, mix in MIXES.items():
        with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
            sites = [running.enter_context(signed_in(Path(folder, str(size)), size, mix)) for size in SIZES]
            times = {"the first after a start": [in_turn(sites, 0)]}
            for number in range(LOADS):
                times.setdefault("nothing new", []).append(in_turn(sites, number))
                for home, _ in sites:
                    home.ledger.extend(list(entries(SIZES[-1] + number, mix[number % 10])))
                times.setdefault("after a new release", []).append(in_turn(sites, number))
        for when, pairs in times.items():
            small, large = map(median, zip(*pairs, strict=True))
            print(f"| {name} | {when} | {small * 1000:.0f} ms | {large * 1000:.0f} ms | {large / small:.2f} |")
            worst = max(worst, large / small if len(pairs) > 1 else 0)
    if worst > MOST:
        raise SystemExit(f"The page takes {worst:.2f} times as long, and the limit is {MOST:g}.")


if __name__ == "__main__":
    main()
