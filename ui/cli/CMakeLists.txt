find_package(CLI11 REQUIRED)

add_executable(vkreel
  check.cpp
  doctor.cpp
  dump.cpp
  export.cpp
  gpu_fit.cpp
  info.cpp
  layer_setup.cpp
  main.cpp
  profile.cpp
  record.cpp
  replay.cpp
  replay_summary.cpp
  sarif.cpp
  terminal.cpp
  view.cpp)
target_link_libraries(vkreel PRIVATE vkreel_replay vkreel_text CLI11::CLI11)
target_compile_definitions(vkreel PRIVATE
  VKREEL_IMPLICIT_ROOT="${VKREEL_IMPLICIT_ROOT}"
  VKREEL_LAYER_MANIFEST="${VKREEL_EXPLICIT_LAYERS}/VkLayer_vkreel_capture.json"
  VKREEL_LAYER_MANIFEST_32="${VKREEL_EXPLICIT_LAYERS}/VkLayer_vkreel_capture_32.json")
# Formatting is slow to compile, and the work is done in the libraries.
target_compile_options(vkreel PRIVATE $<$<CONFIG:Release>:-O1>)
add_dependencies(vkreel VkLayer_vkreel_capture)

install(TARGETS vkreel RUNTIME DESTINATION bin)
