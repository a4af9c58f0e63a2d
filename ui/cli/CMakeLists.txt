find_package(CLI11 REQUIRED)

add_executable(vkreel
  check.cpp
  descriptions.cpp
  doctor.cpp
  dump.cpp
  export.cpp
  findings.cpp
  info.cpp
  layer_setup.cpp
  main.cpp
  record.cpp
  replay.cpp
  sarif.cpp
  terminal.cpp)
target_link_libraries(vkreel PRIVATE vkreel_replay CLI11::CLI11 fmt::fmt)
target_compile_definitions(vkreel PRIVATE VKREEL_LAYER_MANIFEST="../${VKREEL_LAYER_MANIFEST}")
# Formatting is slow to compile, and the work is done in the libraries.
target_compile_options(vkreel PRIVATE $<$<CONFIG:Release>:-O1>)
add_dependencies(vkreel VkLayer_vkreel_capture)

install(TARGETS vkreel RUNTIME DESTINATION bin)
