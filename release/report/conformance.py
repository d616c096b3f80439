"""What WeasyPrint's tagged PDF/A-3b lacks to be PDF/UA-1 too. It works on any page that the templates write."""

from collections.abc import Iterator
from typing import Any

# PDF/A allows only metadata that it knows, or that the file describes.
UA_IDENTIFICATION = b"""
<rdf:Description rdf:about="" xmlns:pdfuaid="http://www.aiim.org/pdfua/ns/id/" pdfuaid:part="1"/>
<rdf:Description rdf:about="" xmlns:pdfaExtension="http://www.aiim.org/pdfa/ns/extension/"
 xmlns:pdfaSchema="http://www.aiim.org/pdfa/ns/schema#" xmlns:pdfaProperty="http://www.aiim.org/pdfa/ns/property#">
<pdfaExtension:schemas><rdf:Bag><rdf:li rdf:parseType="Resource">
<pdfaSchema:schema>PDF/UA identification</pdfaSchema:schema>
<pdfaSchema:namespaceURI>http://www.aiim.org/pdfua/ns/id/</pdfaSchema:namespaceURI>
<pdfaSchema:prefix>pdfuaid</pdfaSchema:prefix>
<pdfaSchema:property><rdf:Seq><rdf:li rdf:parseType="Resource">
<pdfaProperty:name>part</pdfaProperty:name><pdfaProperty:valueType>Integer</pdfaProperty:valueType>
<pdfaProperty:category>internal</pdfaProperty:category>
<pdfaProperty:description>The part of ISO 14289 that the file meets</pdfaProperty:description>
</rdf:li></rdf:Seq></pdfaSchema:property></rdf:li></rdf:Bag></pdfaExtension:schemas></rdf:Description>
"""
TABLE_PARTS = ("/Table", "/THead", "/TBody", "/TFoot", "/TR", "/TD")


def finish(_document: Any, pdf: Any) -> None:
    """WeasyPrint's `finisher`."""
    metadata = _at(pdf, pdf.catalog["Metadata"])
    metadata.stream[0] = metadata.stream[0].replace(b"</rdf:RDF>", UA_IDENTIFICATION + b"</rdf:RDF>")
    for one in pdf.objects:
        if "Interpolate" in getattr(one, "extra", ()):  # Colour emoji are images, and PDF/A forbids smoothing them.
            one.extra["Interpolate"] = "false"
        elif isinstance(one, dict) and one.get("Type") == "/Page":
            one["Tabs"] = "/S"
        elif isinstance(one, dict) and one.get("S") == "/Table":
            _mend_table(pdf, one)
    _set_footers_aside(pdf)


def _mend_table(pdf: Any, table: Any) -> None:
    """A heading beside data heads its row. A table with no heading only lays things out, and is read as text."""
    parts = list(_within(pdf, table))
    if not any(part["S"] == "/TH" for part in parts):
        for part in (part for part in parts if part["S"] in TABLE_PARTS):
            part["S"] = "/Div"
            part.pop("A", None)
        return
    for row in (part for part in parts if part["S"] == "/TR"):
        cells = [cell for cell in _children(pdf, row) if "A" in cell]
        scope = "/Row" if any(cell["S"] == "/TD" for cell in cells) else "/Column"
        for cell in cells:
            cell.pop("ID", None)
            cell["A"].pop("Headers", None)
            if cell["S"] == "/TH":
                cell["A"]["Scope"] = scope


def _set_footers_aside(pdf: Any) -> None:
    """Running text is marked as content but left out of the tree. It must be an artifact, which readers skip."""
    root = _at(pdf, pdf.catalog["StructTreeRoot"])
    reached = {one.reference for one in _within(pdf, _at(pdf, root["K"][0]))}
    for page, owners in zip(pdf.page_references, _at(pdf, root["ParentTree"])["Nums"][1::2], strict=False):
        content = _at(pdf, _at(pdf, page)["Contents"]).stream
        for index, item in enumerate(content):
            if isinstance(item, dict) and "MCID" in item and owners[item["MCID"]] not in reached:
                owners[item["MCID"]] = "null"
                content[index - 1 : index + 1] = b"/Artifact", b"<</Type/Pagination>>"


def _at(pdf: Any, reference: bytes) -> Any:
    return pdf.objects[int(reference.split()[0])]


def _children(pdf: Any, element: Any) -> list[Any]:
    return [child for kid in element["K"] if isinstance(kid, bytes) and "S" in (child := _at(pdf, kid))]


def _within(pdf: Any, element: Any) -> Iterator[Any]:
    yield element
    for child in _children(pdf, element):
        yield from _within(pdf, child)
