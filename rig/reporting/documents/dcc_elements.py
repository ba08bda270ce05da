"""The building blocks of a Digital Calibration Certificate's XML."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from rig.reporting.documents.dsi_units import dsi_unit
from rig.reporting.documents.statements import NOT_STATED
from rig.results.uncertainty import COVERAGE

LANGUAGE = "en"
_SCHEMA_VERSION = "3.3.0"
_COVERAGE_PROBABILITY = "0.95"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def new_document() -> Element:
    attributes = {
        "xmlns:dcc": "https://ptb.de/dcc",
        "xmlns:si": "https://ptb.de/si",
        "schemaVersion": _SCHEMA_VERSION,
    }
    return Element("dcc:digitalCalibrationCertificate", attributes)


def as_file(root: Element) -> bytes:
    indent(root, " ")
    xml: bytes = tostring(root, "utf-8", xml_declaration=True)
    return xml + b"\n"


def add(parent: Element, tag: str, text: object = None, *, kind: str = "") -> Element:
    """Add an element of the DCC's namespace, unless `tag` names another. `kind` is its refType."""
    if ":" not in tag:
        tag = f"dcc:{tag}"
    element = SubElement(parent, tag)
    if kind:
        element.set("refType", kind)
    if text is not None:  # the schema allows neither an empty text nor spaces around one
        element.text = _NOT_IN_XML.sub("\ufffd", str(text)).strip() or NOT_STATED
    return element


def add_words(parent: Element, tag: str, *paragraphs: str) -> Element:
    """Add an element that holds text for people to read."""
    element = add(parent, tag)
    add(element, "content", " ".join(paragraphs)).set("lang", LANGUAGE)
    return element


def add_named(
    parent: Element, tag: str, name: str, description: str = "", *, kind: str = ""
) -> Element:
    """Add an element that begins with a name and, if one is given, a description."""
    element = add(parent, tag, kind=kind)
    add_words(element, "name", name)
    if description:
        add_words(element, "description", description)
    return element


def add_quantity(
    parent: Element,
    name: str,
    value: float,
    unit: str,
    uncertainty: float | None = None,
    *,
    kind: str = "",
    description: str = "",
    tag: str = "quantity",
) -> Element:
    """Add a number with all its digits. One in a unit that D-SI may lack is given as text."""
    quantity = add_named(parent, tag, name, description, kind=kind)
    si_unit = dsi_unit(unit)
    if si_unit is None:
        spread = f" ± {uncertainty!r}" if uncertainty else ""
        add_words(quantity, "noQuantity", f"{value!r}{spread} {unit}")
        return quantity
    real = add(quantity, "si:real")
    add(real, "si:value", repr(value))
    add(real, "si:unit", si_unit)
    if uncertainty:
        expanded = add(add(real, "si:measurementUncertaintyUnivariate"), "si:expandedMU")
        add(expanded, "si:valueExpandedMU", repr(uncertainty))
        add(expanded, "si:coverageFactor", COVERAGE)
        add(expanded, "si:coverageProbability", _COVERAGE_PROBABILITY)
    return quantity


def add_identifications(parent: Element, *entries: tuple[str, str, object]) -> None:
    """Add each entry that has a value. An entry is an issuer, a name and that value."""
    given = [entry for entry in entries if entry[2]]
    if not given:
        return
    identifications = add(parent, "identifications")
    for issuer, name, value in given:
        identification = add(identifications, "identification")
        add(identification, "issuer", issuer)
        add(identification, "value", value)
        add_words(identification, "name", name)


def add_contact(parent: Element, tag: str, name: str, address: str, country: str = "") -> None:
    location = add(add_named(parent, tag, name), "location")
    if country:
        add(location, "countryCode", country)
    add_words(location, "further", address)


def add_software(parent: Element, tag: str, version: str) -> None:
    """Add a list that holds the rig. The Schematron wants a letter, and then only numbers."""
    software = add_named(add(parent, tag), "software", "ecg-rig")
    numbers = re.findall(r"\d{1,3}", version)[:3] or ["0"]
    add(software, "release", "v" + ".".join(numbers))
