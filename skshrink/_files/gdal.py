"""What GDAL records of a picture's bands, in a TIFF's tag or in an ``.aux.xml``."""

import html
import re
from typing import Any
from xml.etree import ElementTree

from .picture import Calibration, Picture

CLASSES, FLAGS = "declared classes", "declared flags"
#: The attributes by which the CF conventions declare flags.
FLAG_ATTRIBUTES = "flag_values", "flag_masks", "flag_meanings"

_ITEM = re.compile(r'<Item name="([^"]*)" sample="(\d+)"[^>]*>([^<]*)<')
_CALIBRATION = {"Scale": "slope", "Offset": "intercept", "UnitType": "unit"}
_CLASS_TABLES = "CategoryNames", "GDALRasterAttributeTable[@tableType='thematic']"


def describe_from_tag(picture: Picture, text: str, count: int) -> None:
    """Set the names of a picture's ``count`` bands, and what they are declared as."""
    for key, place, value in _ITEM.findall(text):
        _adopt(picture, int(place), count, key, html.unescape(value))


def describe_from_xml(picture: Picture, root: ElementTree.Element, count: int) -> None:
    """Do the same from the tree of an ``.aux.xml``."""
    for band in root.iterfind("PAMRasterBand"):
        place = int(band.get("band", 1)) - 1
        for name in "Description", *_CALIBRATION:
            _adopt(picture, place, count, name.upper(), band.findtext(name, ""))
        for item in band.iterfind("Metadata/MDI"):
            _adopt(picture, place, count, item.get("key", ""), item.text or "")
        if any(band.find(table) is not None for table in _CLASS_TABLES):
            picture.declared_bands[place] = CLASSES


def _adopt(picture: Picture, place: int, count: int, key: str, value: str) -> None:
    """Note in the picture what one item of a band's metadata says."""
    if key == "DESCRIPTION" and value and 0 <= place < count:
        names = picture.bands or ("",) * count
        picture.bands = (*names[:place], value, *names[place + 1 :])
    elif value and (field := {k.upper(): v for k, v in _CALIBRATION.items()}.get(key)):
        known = picture.calibrations.get(place, Calibration())
        said: Any = value.strip() if field == "unit" else float(value)
        picture.calibrations[place] = known._replace(**{field: said})
    elif key.lower() in FLAG_ATTRIBUTES:
        picture.declared_bands[place] = FLAGS
    elif (key, value) == ("LAYER_TYPE", "thematic"):
        picture.declared_bands[place] = CLASSES
