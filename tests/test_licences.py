import re
from importlib import metadata

from packaging.requirements import Requirement

COPYLEFT = re.compile(r"\bA?GPL|GNU (Affero )?General Public")
PERMITTED = re.compile(r"MIT|BSD|Apache|MPL|Mozilla|PSF|Python Software|ISC|OFL|Open Font|Zlib|HPND|Unlicense")


def runtime_closure(name="poolgate", extras=(), found=None):
    found = set() if found is None else found
    for needed in map(Requirement, metadata.requires(name) or ()):
        applies = not needed.marker or any(needed.marker.evaluate({"extra": extra}) for extra in ("", *extras))
        if applies and (key := (needed.name.lower(), *sorted(needed.extras))) not in found:
            found.add(key)
            runtime_closure(needed.name, needed.extras, found)
    return found


def licences(name):
    """The choices that a package offers."""
    facts = metadata.metadata(name)
    classified = [line for line in facts.get_all("Classifier", []) if line.startswith("License ::")]
    return (facts.get("License-Expression") or "").split(" OR ") + (classified or [(facts.get("License") or "")[:200]])


def test_every_runtime_dependency_offers_a_licence_that_allows_ours():
    names = {name for name, *_ in runtime_closure()}
    assert {"weasyprint", "pyphen", "fonttools"} <= names
    usable = {
        name for name in names if any(PERMITTED.search(one) and not COPYLEFT.search(one) for one in licences(name))
    }
    assert {name: licences(name) for name in names - usable} == {}
