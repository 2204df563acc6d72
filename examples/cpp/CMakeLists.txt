# cmake -S . -B build -DCMAKE_PREFIX_PATH=/opt/dogm && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(dogm_example LANGUAGES CXX)

find_package(dogm 1 REQUIRED)
set(DOGM_TARGET dogm::dogm CACHE STRING "dogm::dogm or dogm::static")

add_executable(objects objects.cpp)
target_compile_features(objects PRIVATE cxx_std_17)
target_link_libraries(objects PRIVATE ${DOGM_TARGET})

find_package(Threads REQUIRED)
add_executable(vehicle vehicle.cpp)
target_compile_features(vehicle PRIVATE cxx_std_17)
target_link_libraries(vehicle PRIVATE ${DOGM_TARGET} Threads::Threads)
