//! The definitions of the messages that dogm writes, as of ROS 2 Humble and later.

/// Each type with its fields, separated by commas.
const DEFINITIONS: &[(&str, &str)] = &[
    ("builtin_interfaces/Duration", "int32 sec, uint32 nanosec"),
    ("builtin_interfaces/Time", "int32 sec, uint32 nanosec"),
    ("geometry_msgs/Point", "float64 x, float64 y, float64 z"),
    ("geometry_msgs/Pose", "geometry_msgs/Point position, geometry_msgs/Quaternion orientation"),
    ("geometry_msgs/Quaternion", "float64 x, float64 y, float64 z, float64 w"),
    ("geometry_msgs/Transform", "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation"),
    (
        "geometry_msgs/TransformStamped",
        "std_msgs/Header header, string child_frame_id, geometry_msgs/Transform transform",
    ),
    ("geometry_msgs/Vector3", "float64 x, float64 y, float64 z"),
    (
        "nav_msgs/MapMetaData",
        "builtin_interfaces/Time map_load_time, float32 resolution, uint32 width, uint32 height, \
         geometry_msgs/Pose origin",
    ),
    ("nav_msgs/OccupancyGrid", "std_msgs/Header header, nav_msgs/MapMetaData info, int8[] data"),
    ("sensor_msgs/CompressedImage", "std_msgs/Header header, string format, uint8[] data"),
    (
        "sensor_msgs/PointCloud2",
        "std_msgs/Header header, uint32 height, uint32 width, sensor_msgs/PointField[] fields, bool is_bigendian, \
         uint32 point_step, uint32 row_step, uint8[] data, bool is_dense",
    ),
    (
        "sensor_msgs/PointField",
        "uint8 INT8=1, uint8 UINT8=2, uint8 INT16=3, uint8 UINT16=4, uint8 INT32=5, uint8 UINT32=6, uint8 FLOAT32=7, \
         uint8 FLOAT64=8, string name, uint32 offset, uint8 datatype, uint32 count",
    ),
    ("std_msgs/ColorRGBA", "float32 r, float32 g, float32 b, float32 a"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp, string frame_id"),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    (
        "visualization_msgs/Marker",
        "int32 ARROW=0, int32 CUBE=1, int32 SPHERE=2, int32 CYLINDER=3, int32 LINE_STRIP=4, int32 LINE_LIST=5, \
         int32 CUBE_LIST=6, int32 SPHERE_LIST=7, int32 POINTS=8, int32 TEXT_VIEW_FACING=9, int32 MESH_RESOURCE=10, \
         int32 TRIANGLE_LIST=11, int32 ADD=0, int32 MODIFY=0, int32 DELETE=2, int32 DELETEALL=3, \
         std_msgs/Header header, string ns, int32 id, int32 type, int32 action, geometry_msgs/Pose pose, \
         geometry_msgs/Vector3 scale, std_msgs/ColorRGBA color, builtin_interfaces/Duration lifetime, \
         bool frame_locked, geometry_msgs/Point[] points, std_msgs/ColorRGBA[] colors, string texture_resource, \
         sensor_msgs/CompressedImage texture, visualization_msgs/UVCoordinate[] uv_coordinates, string text, \
         string mesh_resource, visualization_msgs/MeshFile mesh_file, bool mesh_use_embedded_materials",
    ),
    ("visualization_msgs/MarkerArray", "visualization_msgs/Marker[] markers"),
    ("visualization_msgs/MeshFile", "string filename, uint8[] data"),
    ("visualization_msgs/UVCoordinate", "float32 u, float32 v"),
];

/// The `ros2msg` schema of a type: its fields, then those of every type that it holds.
pub(super) fn full_text(name: &str) -> String {
    let mut types = Vec::new();
    collect(name, &mut types);
    let mut text = String::new();
    for (index, (name, fields)) in types.into_iter().enumerate() {
        if index > 0 {
            text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
        }
        text += &(fields.replace(", ", "\n") + "\n");
    }
    text
}

fn collect(name: &str, types: &mut Vec<(&'static str, &'static str)>) {
    let definition = DEFINITIONS.iter().find(|(known, _)| *known == name);
    if let Some(&(name, fields)) = definition.filter(|definition| !types.contains(definition)) {
        types.push((name, fields));
        fields.split([' ', '[']).for_each(|word| collect(word, types));
    }
}
