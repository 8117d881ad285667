# The target that GLFW's own package defines. The compiler already has the kit's headers.
if(NOT TARGET glfw)
  add_library(glfw STATIC IMPORTED)
  set_target_properties(glfw PROPERTIES
    IMPORTED_LOCATION "${CMAKE_CURRENT_LIST_DIR}/../../libglfw.a")
endif()
