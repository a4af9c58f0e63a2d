set(commands ${CMAKE_CURRENT_BINARY_DIR}/vulkan_commands.inc)
add_custom_command(
  OUTPUT ${commands}
  COMMAND ${CMAKE_COMMAND} -DHEADER=${VKREEL_INCLUDE}/vulkan/vulkan_core.h -DOUTPUT=${commands}
          -P ${CMAKE_CURRENT_SOURCE_DIR}/list_commands.cmake
  DEPENDS list_commands.cmake ${VKREEL_GENERATED}/api_ids.h
  VERBATIM)

# It shares the samples' set-up, compiled again since it may not link the loader.
add_executable(vkreel-workload
  ../../samples/support/canvas.cpp
  ../../samples/support/gpu.cpp
  ../../samples/support/graph.cpp
  ../../samples/support/nv.cpp
  ../../samples/support/tensors.cpp
  ${commands})
vkreel_add_sources(vkreel-workload . HEADERS <nlohmann/json.hpp>)
vkreel_add_shaders(vkreel-workload ../../samples/shaders/empty.comp
                   ../../samples/shaders/sprite.frag ../../samples/shaders/sprite.vert
                   shaders/square.frag shaders/square.vert shaders/sum.comp)
target_include_directories(vkreel-workload SYSTEM BEFORE PRIVATE include ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(vkreel-workload
  PRIVATE vkreel_vulkan_headers nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
target_compile_options(vkreel-workload PRIVATE -Wno-missing-field-initializers $<$<CONFIG:Release>:-O1>)
if(VKREEL_STATIC AND NOT VKREEL_SANITIZE)
  target_link_options(vkreel-workload PRIVATE -static-libstdc++ -static-libgcc)
endif()
set_target_properties(vkreel-workload PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${VKREEL_WORKLOAD_DIR})

install(TARGETS vkreel-workload RUNTIME DESTINATION ${VKREEL_WORKLOAD_DIR})
