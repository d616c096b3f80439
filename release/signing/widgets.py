"""Signature fields, placed in the report's tags so that a screen reader finds them (PDF/UA-1, 7.18)."""

from bisect import bisect_right
from typing import Any

import pyhanko.pdf_utils.generic
from pyhanko.sign import fields

from release.signing.rendered import Box

generic: Any = pyhanko.pdf_utils.generic  # Its constructors have no types.
# A timestamp's field is made after certification, when the tags can no longer change. Off the page, it needs none.
OFF_THE_PAGE = fields.InvisSigSettings(box_out_of_bounds=True)


def add_field(writer: Any, name: str, description: str, box: Box) -> None:
    corners = round(box.left), round(box.bottom), round(box.right), round(box.top)
    fields.append_signature_field(writer, fields.SigFieldSpec(name, box.page, corners, readable_field_name=description))
    if "/StructTreeRoot" not in writer.root:
        return
    page, tags = writer.find_page_for_modification(box.page)[0], writer.root["/StructTreeRoot"]
    widget, document = page.get_object()["/Annots"].raw_get(-1), tags["/K"].raw_get(0)
    link = _dictionary(Type="/OBJR", Obj=widget, Pg=page)
    form = writer.add_object(_dictionary(Type="/StructElem", S="/Form", P=document, Pg=page, K=link))
    children, numbered = document.get_object()["/K"], tags["/ParentTree"]["/Nums"]
    # The children are in the pages' order, and each is slow to read.
    pages = [one.idnum for one in map(writer.root["/Pages"]["/Kids"].raw_get, range(writer.root["/Pages"]["/Count"]))]
    children.insert(bisect_right(children, box.page, key=lambda one: pages.index(one.raw_get("/Pg").idnum)), form)
    widget.get_object()["/StructParent"] = key = generic.NumberObject(numbered[-2] + 1)
    numbered.extend([key, form])
    writer.mark_update(document)
    writer.mark_update(tags.raw_get("/ParentTree"))


def _dictionary(**entries: Any) -> Any:
    name = generic.NameObject
    return generic.DictionaryObject(
        {name(f"/{key}"): name(one) if isinstance(one, str) else one for key, one in entries.items()}
    )
