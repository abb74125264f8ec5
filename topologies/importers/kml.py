"""KML, alone or in a KMZ archive. Network links and icons are never followed."""

import re
from collections.abc import Iterator
from functools import partial

from topologies.importers.maps import Feature, Position, read_features
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.xml_data import Element
from topologies.model.diagnostics import error_at

ROOTS = ("kml", "Document", "Folder")


def read_kml(root: Element, source: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    placemarks = list(_placemarks(root, ()))
    for link in root.below("NetworkLink"):
        if not placemarks:
            cause = "this only links to another KML file, which is never fetched; import that one"
            raise error_at(source, link.line, cause)
        survey.drop("network link(s), since nothing is fetched", _text(link, "name") or None)
    features = [_feature(placemark, folders, source) for placemark, folders in placemarks]
    read_features(features, "KML", survey, settings, in_metres=False)


def _placemarks(
    parent: Element, folders: tuple[str, ...]
) -> Iterator[tuple[Element, tuple[str, ...]]]:
    """Each with the names of its folders, the innermost first."""
    for child in parent.children:
        if child.tag == "Placemark":
            yield child, folders
        elif child.tag in ROOTS:
            inner = (_text(child, "name"), *folders) if child.tag == "Folder" else folders
            yield from _placemarks(child, inner)


def _text(element: Element, tag: str) -> str:
    return next((child.text for child in element.named(tag)), "")


def _feature(placemark: Element, folders: tuple[str, ...], source: str) -> Feature:
    values = {
        data.attributes.get("name", ""): _text(data, "value") for data in placemark.below("Data")
    }
    values |= {data.attributes.get("name", ""): data.text for data in placemark.below("SimpleData")}
    name = {"name": text} if (text := _text(placemark, "name")) else {}
    feature = Feature(Record.of_element(placemark, source, {}).with_values(values, name))
    feature.folders = folders
    for point in placemark.below("Point"):
        for place in _positions(point, source)[:1]:
            mode = _text(point, "altitudeMode")  # by default, the altitude is to be ignored
            up = place.up if mode == "absolute" or mode.startswith("relative") else None
            feature.points.append(place._replace(up=up, is_height=mode != "absolute"))
    feature.lines += filter(
        None, (_positions(line, source) for line in placemark.below("LineString"))
    )
    feature.areas = sum(1 for _ in placemark.below("Polygon"))
    return feature


def _positions(geometry: Element, source: str) -> list[Position]:
    """Google Earth allows blanks after the commas, though the standard does not."""
    text = re.sub(" ?, ?", ",", " ".join(_text(geometry, "coordinates").split()))
    error = partial(error_at, source, geometry.line)
    return [Position.of(written.split(","), error) for written in text.split()]
