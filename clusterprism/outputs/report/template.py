"""The PowerPoint file that slides are added to: the user's own template, or ours.

A template decides the slides' size, background, logo, fonts, colours and footers. Its own slides are dropped.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from lxml import etree
from pptx import Presentation
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.oxml import parse_xml
from pptx.oxml.ns import qn
from pptx.util import Inches

from clusterprism.errors import UserError

_LARGEST_UNPACKED = 300_000_000
_AS_TEMPLATE, _AS_SLIDES = b"presentationml.template.main+xml", b"presentationml.presentation.main+xml"
_REMEDY = "In PowerPoint, save the template as .pptx or .potx, without macros or a password."
_TITLES = (PP_PLACEHOLDER.TITLE, PP_PLACEHOLDER.CENTER_TITLE)
_BODIES = (PP_PLACEHOLDER.BODY, PP_PLACEHOLDER.OBJECT)
_FOOTERS = (PP_PLACEHOLDER.DATE, PP_PLACEHOLDER.FOOTER, PP_PLACEHOLDER.SLIDE_NUMBER)
# What describes the file that the slides were copied from, and would be untrue of the new one.
_STALE_PARTS = ("/thumbnail", "/extended-properties", "/printerSettings")
_LEAST_COLOUR_DISTANCE = 60
_SMALLEST_BODY = (0.6, 0.5)


class Area(NamedTuple):
    """In PowerPoint's own units (EMU)."""

    left: int
    top: int
    width: int
    height: int


def read_template(path: str | PathLike[str]) -> bytes:
    """The file's content, once it is known to open."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise UserError(f"The template {path} cannot be read: {error.strerror}. Check its path.") from None
    Template(content)
    return content


class Template:
    """An open file without slides, and the layouts, room and colours that it offers."""

    def __init__(self, content: bytes | None, accents: Sequence[str] = ()) -> None:
        """Without `content` it is our own, whose theme offers `accents` for whatever the user adds."""
        try:
            self.file: Any = _plain_file(accents) if content is None else _opened(content)
            _clear(self.file)
            self.page = self._page_layout()
            self.cover = self._cover_layout()
            self.body = self._body()
        except UserError:
            raise
        except Exception as error:  # python-pptx fails on a damaged part with whatever error it meets first.
            raise UserError(f"The template is not a PowerPoint file that can be read. {_REMEDY}") from error

    def _layouts(self) -> list[Any]:
        return [layout for master in self.file.slide_masters for layout in master.slide_layouts]

    def _page_layout(self) -> Any:
        """One with a title and as little else as possible."""

        def unsuitability(layout: Any) -> tuple[object, ...]:
            kind, title = layout.element.get("type"), title_of(layout)
            is_low = title is None or (title.top or 0) > self.file.slide_height / 4
            n_others = len(placeholders(layout)) - len(placeholders(layout, *_TITLES, *_FOOTERS))
            return title is None, is_low, kind in ("title", "secHead"), n_others, kind != "titleOnly"

        return min(self._layouts(), key=unsuitability)

    def _cover_layout(self) -> Any:
        covers = [
            layout
            for layout in self._layouts()
            if placeholders(layout, PP_PLACEHOLDER.CENTER_TITLE, PP_PLACEHOLDER.SUBTITLE) and title_of(layout)
        ]
        return min(covers, key=lambda layout: layout.element.get("type") != "title", default=self.page)

    def _body(self) -> Area:
        """Where the template itself puts content, which keeps clear of its logo and footer."""
        width, height, master = self.file.slide_width, self.file.slide_height, self.page.slide_master
        title = title_of(self.page)
        is_above = title is not None and title.height and title.top < height / 4
        first = title.top + title.height if is_above else int(0.17 * height)
        single = [layout for layout in master.slide_layouts if layout.element.get("type") == "obj"]
        for shape in (
            shape for owner in (self.page, *single, master) for shape in placeholders(owner, *_BODIES)
        ):
            if None not in (shape.left, shape.top, shape.width, shape.height):
                top = max(shape.top, first)
                area = Area(shape.left, top, shape.width, min(shape.top + shape.height, height) - top)
                if area.width >= _SMALLEST_BODY[0] * width and area.height >= _SMALLEST_BODY[1] * height:
                    return area
        first = min(first, int(0.3 * height))
        return Area(int(0.05 * width), first, int(0.9 * width), int(0.91 * height) - first)

    def accents(self, n_wanted: int) -> dict[str, str]:
        """The theme's colours and their names, if so many can be told apart and from the background."""
        master = self.page.slide_master
        theme, names = parse_xml(_theme_part(master).blob), master.element.find(qn("p:clrMap")).attrib

        def colour(name: str) -> str:
            found = theme.find(f".//{qn('a:clrScheme')}/{qn('a:' + names.get(name, name))}/*")
            digits = "" if found is None else found.get("lastClr") or found.get("val", "")
            return digits.upper() if re.fullmatch("[0-9A-Fa-f]{6}", digits) else "FFFFFF"

        chosen = {"#" + colour("bg1"): "bg1"}
        for name in (f"accent{number}" for number in range(1, 7)):
            if _are_distinct([*chosen, "#" + colour(name)]):
                chosen["#" + colour(name)] = name
        return dict(list(chosen.items())[1 : n_wanted + 1]) if len(chosen) > n_wanted else {}


def _are_distinct(colours: list[str]) -> bool:
    return all(
        sum((a - b) ** 2 for a, b in zip(bytes.fromhex(one[1:]), bytes.fromhex(other[1:]), strict=True))
        >= _LEAST_COLOUR_DISTANCE**2
        for one, other in combinations(colours, 2)
    )


def placeholders(owner: Any, *kinds: PP_PLACEHOLDER) -> list[Any]:
    """Of a slide, a layout or a master. Without `kinds`, all."""
    return [shape for shape in owner.placeholders if not kinds or shape.placeholder_format.type in kinds]


def title_of(owner: Any) -> Any:
    return next(iter(placeholders(owner, *_TITLES)), None)


def inherited_size(layout: Any, shape: Any) -> float:
    """The size of type, in points, that a slide's placeholder gets from its layout and master."""
    kind, master = shape.placeholder_format.type, layout.slide_master
    own = [
        each for each in layout.placeholders if each.placeholder_format.idx == shape.placeholder_format.idx
    ]
    above = placeholders(master, *(_TITLES if kind in _TITLES else _BODIES))
    style = "p:titleStyle" if kind in _TITLES else "p:bodyStyle"
    sizes = [size for each in (*own, *above) for size in each.element.xpath(".//a:lvl1pPr/a:defRPr/@sz")]
    sizes += master.element.xpath(f"p:txStyles/{style}/a:lvl1pPr/a:defRPr/@sz")
    return int(sizes[0]) / 100 if sizes else 18.0


def _opened(content: bytes) -> Any:
    """python-pptx refuses a .potx, which differs from a .pptx only in what it calls itself."""
    sink = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(sink, "w") as copy:
        if sum(entry.file_size for entry in source.infolist()) > _LARGEST_UNPACKED:
            raise UserError(
                "The template holds over 300 MB. Remove its slides and videos, and save it again."
            )
        kinds = source.read("[Content_Types].xml").replace(_AS_TEMPLATE, _AS_SLIDES)
        if _AS_SLIDES not in kinds:
            raise UserError(f"The template is not a PowerPoint file, or it holds macros. {_REMEDY}")
        for name in dict.fromkeys(source.namelist()):
            copy.writestr(name, kinds if name == "[Content_Types].xml" else source.read(name))
    return Presentation(sink)


def _clear(file: Any) -> None:
    """Remove the slides, whatever lists them, and what the file says of its own past."""
    for listing in file.element.xpath(
        "p:sldIdLst/* | p:custShowLst | p:extLst/*[*[local-name()='sectionLst']]"
    ):
        listing.getparent().remove(listing)
    views = [link.target_part for link in file.part.rels.values() if link.reltype.endswith("/viewProps")]
    for owner in (file.part, file.part.package):
        for key, link in list(owner._rels.items()):
            # The saved view may list slides too.
            is_view = not link.is_external and link.target_part in views
            if is_view or link.reltype.endswith(("/slide", *_STALE_PARTS)):
                owner._rels.pop(key)
    about = file.core_properties
    about.author = about.last_modified_by = about.comments = about.subject = about.keywords = ""
    about.created = about.modified = datetime.now(UTC).replace(microsecond=0, tzinfo=None)
    about.revision = 1
    etree.strip_elements(about._element, qn("cp:lastPrinted"))


def _theme_part(master: Any) -> Any:
    return next(link.target_part for link in master.part.rels.values() if link.reltype.endswith("/theme"))


def _plain_file(accents: Sequence[str]) -> Any:
    """python-pptx's own file, made wide and sober."""
    file: Any = Presentation()
    file.slide_width, file.slide_height = Inches(13.333), Inches(7.5)
    file.element.sldSz.attrib.pop("type", None)
    layouts, master = file.slide_layouts, file.slide_master
    by_name = {layout.name: layout for layout in layouts}
    cover, page = by_name.pop("Title Slide"), by_name.pop("Title Only")
    for layout in by_name.values():
        layouts.remove(layout)
    for owner in (master, cover, page):
        for shape in placeholders(owner, PP_PLACEHOLDER.DATE):
            shape.element.getparent().remove(shape.element)
    boxes = [(0.6, 0.3, 12.13, 0.9), (0.6, 1.25, 12.13, 5.75), (3.6, 7.05, 6.1, 0.3), (11.7, 7.05, 1.03, 0.3)]
    boxes += [(0.6, 1.0, 12.13, 2.0), (0.6, 3.1, 12.13, 3.6)]
    for shape, box in zip([*master.placeholders, *list(cover.placeholders)[:2]], boxes, strict=True):
        shape.left, shape.top, shape.width, shape.height = map(Inches, box)
        shape.text_frame.margin_left = Inches(0.04)
    style = master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")[0]
    style.set("algn", "l")
    style.find(qn("a:defRPr")).attrib.update({"sz": "2600", "b": "1"})
    title, subtitle = list(cover.placeholders)[:2]
    title.element.xpath(".//a:bodyPr")[0].set("anchor", "b")
    level = etree.SubElement(title.element.xpath(".//a:lstStyle")[0], qn("a:lvl1pPr"))
    etree.SubElement(level, qn("a:defRPr"), sz="4000")
    level = subtitle.element.xpath(".//a:lvl1pPr")[0]
    level.set("algn", "l")
    level.find(qn("a:defRPr")).set("sz", "1800")
    etree.strip_elements(level, qn("a:tint"))
    theme = _theme_part(master)
    markup = theme.blob.decode().replace('<a:latin typeface="Calibri"/>', '<a:latin typeface="Arial"/>')
    markup = re.sub(r"<a:dk1>.*?</a:dk1>", '<a:dk1><a:srgbClr val="1F2230"/></a:dk1>', markup, flags=re.S)
    for number, accent in enumerate(accents[:6], 1):
        markup = re.sub(rf'(<a:accent{number}>\s*<a:srgbClr val=")\w+', rf"\g<1>{accent[1:]}", markup)
    theme._blob = markup.encode()
    return file
