"""Lanelet2 maps, written from lines in metres."""

from itertools import count

from pyproj import Proj


def tagged(tags):
    return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in tags.items())


class OsmWriter:
    """By default as INTERACTION draws them: UTM zone 31, less the point at latitude 0 and longitude 0."""

    def __init__(self, epsg=32631, origin=None, local=False):
        self.project = Proj(f"EPSG:{epsg}")
        self.origin = origin or self.project(0, 0)
        self.local = local
        self.ids = count(1000)
        self.nodes = {}
        self.parts = []

    def node(self, x, y):
        if (x, y) not in self.nodes:
            name = self.nodes[x, y] = next(self.ids)
            lon, lat = ("", "") if self.local else self.project(x + self.origin[0], y + self.origin[1], inverse=True)
            tags = tagged({"local_x": x, "local_y": y, "ele": 7}) if self.local else ""
            self.parts.append(f'<node id="{name}" lat="{lat}" lon="{lon}">{tags}</node>')
        return self.nodes[x, y]

    def way(self, *points, **tags):
        links = "".join(f'<nd ref="{self.node(*point)}"/>' for point in points)
        self.parts.append(f'<way id="{(name := next(self.ids))}">{links}{tagged(tags)}</way>')
        return name

    def relation(self, name, members, **tags):
        links = "".join(
            f'<member type="{"way" if ref >= 1000 else "relation"}" ref="{ref}" role="{role}"/>'
            for role, refs in members.items()
            for ref in (refs if isinstance(refs, list) else [refs])
        )
        self.parts.append(f'<relation id="{name}">{links}{tagged(tags)}</relation>')
        return name

    def lanelet(self, name, left, right, rules=(), **tags):
        members = {"left": left, "right": right, "regulatory_element": list(rules)}
        return self.relation(name, members, type="lanelet", **tags)

    def straight(self, name, start, end, rules=(), **tags):
        """Eastward, between y = 0 and y = 4."""
        return self.lanelet(name, self.way((start, 4), (end, 4)), self.way((start, 0), (end, 0)), rules, **tags)

    def rule(self, name, subtype, members=(), **tags):
        return self.relation(name, dict(members), type="regulatory_element", subtype=subtype, **tags)

    def sign(self, subtype):
        return self.way((0, -2), (0, -3), type="traffic_sign", subtype=subtype)

    def across(self, x):
        return self.way((x, -1), (x, 5), type="stop_line")

    def write(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(["<osm>", *self.parts, "</osm>"]))
        return path
