"""The protobuf messages that are read, declared here since Waymo's own package needs TensorFlow.

Names and numbers are those of scenario.proto and map.proto in waymo-research/waymo-open-dataset.
"""

from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# Each field's number and type. A list repeats, and an enum is read as its number.
_MESSAGES: dict[str, dict[str, tuple[int, str | list[str]]]] = {
    "Scenario": {
        "timestamps_seconds": (1, ["double"]),
        "tracks": (2, ["Track"]),
        "scenario_id": (5, "bytes"),
        "sdc_track_index": (6, "int32"),
        "dynamic_map_states": (7, ["DynamicMapState"]),
        "map_features": (8, ["MapFeature"]),
    },
    "Track": {"id": (1, "int32"), "object_type": (2, "int32"), "states": (3, ["ObjectState"])},
    "ObjectState": {
        "center_x": (2, "double"),
        "center_y": (3, "double"),
        "center_z": (4, "double"),
        "length": (5, "float"),
        "width": (6, "float"),
        "heading": (8, "float"),
        "velocity_x": (9, "float"),
        "velocity_y": (10, "float"),
        "valid": (11, "bool"),
    },
    "DynamicMapState": {"lane_states": (1, ["LaneState"])},
    "LaneState": {"lane": (1, "int64"), "state": (2, "int32"), "stop_point": (3, "MapPoint")},
    "MapFeature": {
        "id": (1, "int64"),
        "lane": (3, "LaneCenter"),
        "road_edge": (5, "RoadEdge"),
        "stop_sign": (7, "StopSign"),
        "crosswalk": (8, "Polygon"),
        "driveway": (10, "Polygon"),
    },
    "MapPoint": {"x": (1, "double"), "y": (2, "double"), "z": (3, "double")},
    "LaneCenter": {
        "speed_limit_mph": (1, "double"),
        "type": (2, "int32"),
        "polyline": (8, ["MapPoint"]),
        "exit_lanes": (10, ["int64"]),
        "left_neighbors": (11, ["LaneNeighbor"]),
        "right_neighbors": (12, ["LaneNeighbor"]),
    },
    "LaneNeighbor": {"feature_id": (1, "int64")},
    "RoadEdge": {"polyline": (2, ["MapPoint"])},
    "StopSign": {"lane": (1, ["int64"]), "position": (2, "MapPoint")},
    "Polygon": {"polygon": (1, ["MapPoint"])},
    # Enough of a tf.Example to tell one.
    "Example": {"features": (1, "Features")},
    "Features": {"feature": (1, ["FeatureEntry"])},
    "FeatureEntry": {"key": (1, "bytes")},
}


@cache
def message_class(name: str) -> Any:
    declared = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="waymo.proto")
    for message, fields in _MESSAGES.items():
        own = file.message_type.add(name=message)
        for field_name, (number, kind) in fields.items():
            label = declared.LABEL_REPEATED if isinstance(kind, list) else declared.LABEL_OPTIONAL
            field = own.field.add(name=field_name, number=number, label=label)
            element = kind[0] if isinstance(kind, list) else kind
            if element in _MESSAGES:
                field.type = declared.TYPE_MESSAGE
                field.type_name = f".{element}"
            else:
                field.type = getattr(declared, f"TYPE_{element.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(name))
