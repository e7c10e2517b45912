"""LibreOffice, which stands in for Excel and PowerPoint, and a firm's template for slides."""

import io
import shutil
import subprocess
import zipfile

from pptx import Presentation
from pptx.oxml.ns import qn

from tests.checkout import missing


def converted(paths, suffix, folder):
    """Open each file, calculate it, and save it in `folder` in the format of `suffix`."""
    if not shutil.which("soffice"):
        missing("LibreOffice is not installed.")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [folder / f"{path.stem}.{suffix}" for path in paths]


def branded_template(*, as_potx=False):
    """Four by three, light on dark, in Georgia, with a footer and a slide of its own."""
    deck = Presentation()
    deck.slide_master.name = "Brand"
    deck.slide_master.element.find(qn("p:clrMap")).attrib.update({"bg1": "dk2", "tx1": "lt1"})
    for layout in deck.slide_layouts:
        next(each for each in layout.placeholders if each.placeholder_format.idx == 11).text = "Brand Ltd"
    deck.slides.add_slide(deck.slide_layouts[0]).shapes.title.text = "Last year's secret"
    deck.save(saved := io.BytesIO())
    sink = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(sink, "w") as copy:
        for name in source.namelist():
            content = source.read(name).replace(b'"Calibri"', b'"Georgia"')
            copy.writestr(
                name, content.replace(b"presentation.main", b"template.main") if as_potx else content
            )
    return sink.getvalue()
