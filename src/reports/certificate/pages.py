"""A certificate as pages: one self-contained HTML file, or a PDF set by Typst."""

import base64
import io
import json
import re
import tempfile
import warnings
from dataclasses import dataclass, fields, is_dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import PackageLoader, StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup, escape

from ...errors import InputError
from .document import Document, Plot, printable
from .wording import template_errors

MEDIA = {"png": "image/png", "jpg": "image/jpeg", "svg": "image/svg+xml"}
_WIDTH = 6.7  # Inches between the margins.
_BEYOND_THE_BUNDLED_FONTS = re.compile("[\u0530-\u1dff\u2e80-\ufffc\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Style:
    """A lab's look, with its files read. `html` and `typst` are its own templates."""

    colour: str
    paper: str
    logo: bytes = b""
    logo_kind: str = ""
    html: str = ""
    typst: str = ""


def _svg(plot: Plot) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from ..plots.drawing import STYLE

    picture = io.BytesIO()
    own: Any = {"font.size": 8, "svg.hashsalt": "sonocal", "svg.fonttype": "path"}
    with rc_context(STYLE | own), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((_WIDTH, plot.height), layout="constrained")
        axes = figure.add_subplot()
        plot.draw(axes)
        axes.set_title("")
        figure.savefig(picture, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return picture.getvalue()


def _data(document: Document, style: Style) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Give what a template sees, and the pictures that it names."""
    logo = f"logo.{style.logo_kind}" if style.logo else ""
    pictures = {logo: style.logo} if logo else {}

    def plain(node: Any) -> Any:
        if isinstance(node, Plot):
            pictures[name := f"plot-{len(pictures)}.svg"] = _svg(node)
            return {"kind": node.kind, "title": printable(node.title), "picture": name}
        if is_dataclass(node):
            return {field.name: plain(getattr(node, field.name)) for field in fields(node) if field.name != "sheets"}
        if isinstance(node, list | tuple):
            return [plain(child) for child in node]
        return printable(node) if isinstance(node, str) else node

    return plain(document) | {"logo": logo, "colour": style.colour, "paper": style.paper}, pictures


def _css_string(text: str) -> Markup:
    return Markup('"' + "".join(c if c.isalnum() or c in " -." else f"\\{ord(c):06x} " for c in text) + '"')


def as_html(document: Document, style: Style) -> bytes:
    data, pictures = _data(document, style)
    addresses = {
        name: f"data:{MEDIA[name.rpartition('.')[2]]};base64,{base64.b64encode(picture).decode()}"
        for name, picture in pictures.items()
    }
    environment = ImmutableSandboxedEnvironment(
        loader=PackageLoader("sonocal.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["css"] = _css_string
    with template_errors("The HTML template"):
        template = environment.from_string(style.html) if style.html else environment.get_template("certificate.html")
        page = template.render(data, pictures=addresses)
    if lost := [alert for alert in data["alerts"] if str(escape(alert)) not in page]:
        raise InputError(f'The HTML template leaves out "{lost[0]}" It must show each of `alerts`.')
    return page.encode()


def as_pdf(document: Document, style: Style) -> bytes:
    """Text reaches Typst as JSON strings, never as markup. A template can read no file but those put beside it."""
    import typst

    data, files = _data(document, style)
    text = json.dumps(data, ensure_ascii=False)
    templates = resources.files("sonocal.reports") / "templates"
    files |= {name: (templates / name).read_bytes() for name in ("marked.typ", "certificate.typ")}
    own = style.typst or '#import "certificate.typ": certificate\n#certificate(json("data.json"))'
    files |= {"data.json": text.encode(), "layout.typ": own.encode()}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_bytes(content)
        try:
            bundled_only = not (style.typst or _BEYOND_THE_BUNDLED_FONTS.search(text))
            return typst.compile(str(Path(folder) / "marked.typ"), root=folder, ignore_system_fonts=bundled_only)
        except typst.TypstError as error:
            raise InputError(f"The PDF cannot be set. Check the logo and any Typst template: {error}") from None
