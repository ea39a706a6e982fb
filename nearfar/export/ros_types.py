"""The ROS 2 message types in a bag. They are the same from Humble on."""

ODOMETRY = "nav_msgs/Odometry"
POSE = "geometry_msgs/PoseStamped"
TRANSFORMS = "tf2_msgs/TFMessage"
MARKERS = "visualization_msgs/MarkerArray"

_FIELDS = {
    "builtin_interfaces/Duration": "int32 sec; uint32 nanosec",
    "builtin_interfaces/Time": "int32 sec; uint32 nanosec",
    "std_msgs/ColorRGBA": "float32 r; float32 g; float32 b; float32 a",
    "std_msgs/Header": "builtin_interfaces/Time stamp; string frame_id",
    "geometry_msgs/Point": "float64 x; float64 y; float64 z",
    "geometry_msgs/Vector3": "float64 x; float64 y; float64 z",
    "geometry_msgs/Quaternion": "float64 x; float64 y; float64 z; float64 w",
    "geometry_msgs/Pose": "geometry_msgs/Point position; geometry_msgs/Quaternion orientation",
    "geometry_msgs/Twist": "geometry_msgs/Vector3 linear; geometry_msgs/Vector3 angular",
    "geometry_msgs/Transform": "geometry_msgs/Vector3 translation; geometry_msgs/Quaternion rotation",
    "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose; float64[36] covariance",
    "geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist; float64[36] covariance",
    "geometry_msgs/TransformStamped": (
        "std_msgs/Header header; string child_frame_id; geometry_msgs/Transform transform"
    ),
    "sensor_msgs/CompressedImage": "std_msgs/Header header; string format; uint8[] data",
    "visualization_msgs/MeshFile": "string filename; uint8[] data",
    "visualization_msgs/UVCoordinate": "float32 u; float32 v",
    "visualization_msgs/Marker": (
        "std_msgs/Header header; string ns; int32 id; int32 type; int32 action; geometry_msgs/Pose pose; "
        "geometry_msgs/Vector3 scale; std_msgs/ColorRGBA color; builtin_interfaces/Duration lifetime; "
        "bool frame_locked; geometry_msgs/Point[] points; std_msgs/ColorRGBA[] colors; string texture_resource; "
        "sensor_msgs/CompressedImage texture; visualization_msgs/UVCoordinate[] uv_coordinates; string text; "
        "string mesh_resource; visualization_msgs/MeshFile mesh_file; bool mesh_use_embedded_materials"
    ),
    ODOMETRY: (
        "std_msgs/Header header; string child_frame_id; geometry_msgs/PoseWithCovariance pose; "
        "geometry_msgs/TwistWithCovariance twist"
    ),
    POSE: "std_msgs/Header header; geometry_msgs/Pose pose",
    TRANSFORMS: "geometry_msgs/TransformStamped[] transforms",
    MARKERS: "visualization_msgs/Marker[] markers",
}


def full_name(kind: str) -> str:
    return kind.replace("/", "/msg/")


def definition(kind: str) -> str:
    """As an MCAP schema holds it: its own fields, and then those of each type within it."""
    kinds = [kind]
    for each in kinds:  # the list grows as it is read
        for field in _FIELDS[each].split("; "):
            inner = field.split()[0].removesuffix("[]")
            if inner in _FIELDS and inner not in kinds:
                kinds.append(inner)
    parts = [f"MSG: {each}\n" * (each != kind) + _FIELDS[each].replace("; ", "\n") + "\n" for each in kinds]
    return ("=" * 80 + "\n").join(parts)
