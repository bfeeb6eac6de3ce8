"""Where the map lies on earth."""

import cmath
import math

from pyproj import Geod, Proj
from pyproj.exceptions import ProjError

from traffic_milp.errors import InputError
from traffic_milp.world.site import Site

_WGS84 = Geod(ellps="WGS84")


class Earth:
    """`origin` is the setting `v2x_origin`. It overrules the network's geo-reference."""

    def __init__(self, site: Site, origin: str = "") -> None:
        self.is_known = bool(origin or site.projection)
        """If not, the map's origin is put at latitude 0, longitude 0."""
        projection, self._offset = site.projection, complex(*site.offset)
        if origin or not projection:
            latitude, longitude = map(float, (origin or "0,0").split(","))
            projection = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
            self._offset = 0j
        try:
            self._projection = Proj(projection)
        except ProjError:
            raise InputError(
                f"the network's projection {projection!r:.80} cannot be read; set v2x_origin"
            ) from None

    def degrees(self, place: complex) -> tuple[float, float]:
        """The longitude and the latitude of a place on the map."""
        projected = place - self._offset
        longitude, latitude = self._projection(projected.real, projected.imag, inverse=True)
        if not math.isfinite(longitude + latitude):
            raise InputError("the network lies outside its own projection; set v2x_origin")
        return longitude, latitude

    def offset(self, start: complex, end: complex) -> complex:
        """Metres to true east and north, from which the axes of a projected map are turned."""
        azimuth, _, metres = _WGS84.inv(*self.degrees(start), *self.degrees(end))
        return cmath.rect(metres, math.radians(90 - azimuth))
