find_package(CLI11 REQUIRED)

# `test` and `merge` are a part of the program like the rest, but compile beside it.
add_library(vkreel_test_command OBJECT)
vkreel_add_sources(vkreel_test_command regression HEADERS ${VKREEL_JSON_HEADERS})
target_link_libraries(vkreel_test_command PRIVATE vkreel_regression vkreel_text)

# As part of the program, these would not compile until all its libraries were done.
add_library(vkreel_cli OBJECT)
vkreel_add_sources(vkreel_cli . HEADERS ${VKREEL_JSON_HEADERS})
target_link_libraries(vkreel_cli
  PRIVATE vkreel_regression vkreel_self_test vkreel_text CLI11::CLI11)
target_compile_definitions(vkreel_cli PRIVATE
  VKREEL_IMPLICIT_ROOT="${VKREEL_IMPLICIT_ROOT}"
  VKREEL_LAYER_MANIFEST="${VKREEL_EXPLICIT_LAYERS}/VkLayer_vkreel_capture.json"
  VKREEL_LAYER_MANIFEST_32="${VKREEL_EXPLICIT_LAYERS}/VkLayer_vkreel_capture_32.json")
# Formatting is slow to compile, and the work is done in the libraries.
foreach(target vkreel_cli vkreel_test_command)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

add_executable(vkreel)
target_link_libraries(vkreel PRIVATE vkreel_cli vkreel_test_command)
if(VKREEL_STATIC AND NOT VKREEL_SANITIZE)
  target_link_options(vkreel PRIVATE -static-libstdc++ -static-libgcc)
endif()
add_dependencies(vkreel VkLayer_vkreel_capture vkreel-workload)

install(TARGETS vkreel RUNTIME DESTINATION bin)
