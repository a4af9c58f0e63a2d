add_library(VkLayer_vkreel_capture MODULE
  call.cpp
  code_index.cpp
  descriptors.cpp
  facts.cpp
  hiding.cpp
  intercept.cpp
  loader_interface.cpp
  memory/allocation.cpp
  memory/command_effects.cpp
  memory/device_work.cpp
  memory/memory_tracker.cpp
  memory/resources.cpp
  memory/shader_writes.cpp
  objects.cpp
  pass_down.cpp
  scope.cpp
  screenshots.cpp
  session.cpp
  settings.cpp
  tracking.cpp
  ${VKREEL_GENERATED}/layer_entry_points.cpp)
target_link_libraries(VkLayer_vkreel_capture PRIVATE vkreel_gpu_support)

# nodelete: the loader unloads layers with the last instance, but one trace spans the process.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(VkLayer_vkreel_capture PRIVATE LINKER:-z,nodelete LINKER:--version-script=${exports})
set_target_properties(VkLayer_vkreel_capture PROPERTIES LINK_DEPENDS ${exports})
if(NOT VKREEL_SANITIZE)
  target_link_options(VkLayer_vkreel_capture PRIVATE -static-libstdc++ -static-libgcc LINKER:--no-undefined)
endif()

file(STRINGS ${PROJECT_SOURCE_DIR}/trace_format/registry/requirements.txt pinned REGEX "^vulkan-object==")
string(REGEX REPLACE ".*==" "" VKREEL_API_VERSION ${pinned})
configure_file(manifest.json.in ${PROJECT_BINARY_DIR}/${VKREEL_LAYER_MANIFEST} @ONLY)

install(TARGETS VkLayer_vkreel_capture LIBRARY DESTINATION lib)
cmake_path(GET VKREEL_LAYER_MANIFEST PARENT_PATH manifest_directory)
install(FILES ${PROJECT_BINARY_DIR}/${VKREEL_LAYER_MANIFEST} DESTINATION ${manifest_directory})
