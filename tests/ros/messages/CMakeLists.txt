# Builds one of the message packages beside this file, which no wheel has, for rclpy. Each holds only the layouts that
# the node sends. Name the package with -DPACKAGE=.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE} C CXX)

foreach(dependency ament_cmake rosidl_default_generators geometry_msgs std_msgs unique_identifier_msgs)
    find_package(${dependency} REQUIRED)
endforeach()
file(GLOB messages RELATIVE ${CMAKE_SOURCE_DIR}/${PACKAGE} ${PACKAGE}/msg/*.msg)
list(TRANSFORM messages PREPEND ${CMAKE_SOURCE_DIR}/${PACKAGE}:)
rosidl_generate_interfaces(${PACKAGE} ${messages} SKIP_INSTALL DEPENDENCIES geometry_msgs std_msgs unique_identifier_msgs)
