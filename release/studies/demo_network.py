"""The simulated screening trial at several throwaway sites, under one protocol."""

from pathlib import Path

from release.reading.csv_out import to_csv_bytes
from release.site.home import Home
from release.site.storage import write_file
from release.studies.demo import SECRET, SEED, screening_trial

LARGE, SMALL = 20_000, 4_000
PLACES = ("North", "South", "East", "West", "Central", "Harbour", "Valley", "Upland", "Lakeside", "Island")
PROTOCOL = """\
name: Lung cancer deaths in a simulated screening trial
version: 1
time_unit: days
time_origin: randomisation
covariates: [arm, sex, age, pack_years]
levels:
  arm: [radiography, CT]
  sex: [female, male]
units: {age: years, pack_years: pack-years}
ranges: {age: [50, 80], pack_years: [20, 200]}
design: {kind: pooled, auto: true}
policy: baseline
"""
REQUEST = """\
title: Lung cancer deaths at {place} Hospital
purpose: Estimate the effect of CT screening, across sites
requester: analyst
recipient: Coordinating centre
protocol: ../study.yaml
cohort:
  file: cohort.csv
  id: id
  event: died
"""
PLAIN = "  time: days\n"
OWN_CODING = """\
  # This site has its own names, codes and unit of time.
  time: weeks
  time_unit: weeks
  columns: {sex: gender}
  recode: {sex: {1: male, 2: female}}
"""
SUMMARY = """\
# This site is small, so it sends only its own estimates.
design: {kind: summary}
policy: summary
"""


def set_up_sites(folder: Path, count: int) -> list[tuple[Home, Path]]:
    """Each site's home and request. The second codes its data differently, and the third is small."""
    write_file(folder / "study.yaml", PROTOCOL.encode())
    sites = []
    for number, place in enumerate(PLACES[:count]):
        own, people = folder / place.lower(), screening_trial(SMALL if number == 2 else LARGE, SEED + 1 + number)
        if number == 1:
            people = people.assign(days=people.days / 7, sex=people.sex.map({"male": 1, "female": 2}))
            people = people.rename(columns={"days": "weeks", "sex": "gender"})
        request = REQUEST.format(place=place) + {1: OWN_CODING, 2: PLAIN + SUMMARY}.get(number, PLAIN)
        write_file(own / "cohort.csv", to_csv_bytes(people))
        write_file(own / "request.yaml", request.encode())
        home = Home.create(own / "home", f"{place} Hospital", secret=SECRET + place.encode())
        sites.append((home, own / "request.yaml"))
    return sites
