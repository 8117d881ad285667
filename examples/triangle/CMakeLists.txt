cmake_minimum_required(VERSION 3.21)
project(triangle C)

find_package(Vulkan REQUIRED)
find_package(glfw3 REQUIRED)

foreach(shader triangle.vert triangle.frag)
  add_custom_command(OUTPUT ${shader}.inc DEPENDS ${shader} VERBATIM
    COMMAND Vulkan::glslangValidator -V -x -o ${shader}.inc "${PROJECT_SOURCE_DIR}/${shader}")
endforeach()

add_executable(triangle triangle.c triangle.vert.inc triangle.frag.inc)
target_include_directories(triangle PRIVATE "${PROJECT_BINARY_DIR}")
target_link_libraries(triangle PRIVATE Vulkan::Vulkan glfw)
