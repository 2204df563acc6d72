//! The definitions of the messages that dogm writes, as of ROS 2 Humble and later.

/// Each type with its fields, separated by commas.
const DEFINITIONS: &[(&str, &str)] = &[
    ("autoware_perception_msgs/ObjectClassification", "uint8 label, float32 probability"),
    ("autoware_perception_msgs/Shape", "uint8 type, geometry_msgs/Polygon footprint, geometry_msgs/Vector3 dimensions"),
    (
        "autoware_perception_msgs/TrackedObject",
        "unique_identifier_msgs/UUID object_id, float32 existence_probability, \
         autoware_perception_msgs/ObjectClassification[] classification, \
         autoware_perception_msgs/TrackedObjectKinematics kinematics, autoware_perception_msgs/Shape shape",
    ),
    (
        "autoware_perception_msgs/TrackedObjectKinematics",
        "geometry_msgs/PoseWithCovariance pose_with_covariance, \
         geometry_msgs/TwistWithCovariance twist_with_covariance, \
         geometry_msgs/AccelWithCovariance acceleration_with_covariance, uint8 orientation_availability, \
         bool is_stationary",
    ),
    (
        "autoware_perception_msgs/TrackedObjects",
        "std_msgs/Header header, autoware_perception_msgs/TrackedObject[] objects",
    ),
    ("builtin_interfaces/Duration", "int32 sec, uint32 nanosec"),
    ("builtin_interfaces/Time", "int32 sec, uint32 nanosec"),
    ("geometry_msgs/Accel", "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular"),
    ("geometry_msgs/AccelWithCovariance", "geometry_msgs/Accel accel, float64[36] covariance"),
    ("geometry_msgs/Point", "float64 x, float64 y, float64 z"),
    ("geometry_msgs/Point32", "float32 x, float32 y, float32 z"),
    ("geometry_msgs/Polygon", "geometry_msgs/Point32[] points"),
    ("geometry_msgs/Pose", "geometry_msgs/Point position, geometry_msgs/Quaternion orientation"),
    ("geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose, float64[36] covariance"),
    ("geometry_msgs/Quaternion", "float64 x, float64 y, float64 z, float64 w"),
    ("geometry_msgs/Transform", "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation"),
    (
        "geometry_msgs/TransformStamped",
        "std_msgs/Header header, string child_frame_id, geometry_msgs/Transform transform",
    ),
    ("geometry_msgs/Twist", "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular"),
    ("geometry_msgs/TwistWithCovariance", "geometry_msgs/Twist twist, float64[36] covariance"),
    ("geometry_msgs/Vector3", "float64 x, float64 y, float64 z"),
    (
        "grid_map_msgs/GridMap",
        "std_msgs/Header header, grid_map_msgs/GridMapInfo info, string[] layers, string[] basic_layers, \
         std_msgs/Float32MultiArray[] data, uint16 outer_start_index, uint16 inner_start_index",
    ),
    ("grid_map_msgs/GridMapInfo", "float64 resolution, float64 length_x, float64 length_y, geometry_msgs/Pose pose"),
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
    ("std_msgs/Float32MultiArray", "std_msgs/MultiArrayLayout layout, float32[] data"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp, string frame_id"),
    ("std_msgs/MultiArrayDimension", "string label, uint32 size, uint32 stride"),
    ("std_msgs/MultiArrayLayout", "std_msgs/MultiArrayDimension[] dim, uint32 data_offset"),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    ("unique_identifier_msgs/UUID", "uint8[16] uuid"),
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
