find_path(VKREEL_PROTOZERO_INCLUDE protozero/pbf_writer.hpp REQUIRED)

add_library(vkreel_export STATIC)
vkreel_add_sources(vkreel_export . HEADERS ${VKREEL_JSON_HEADERS})
target_include_directories(vkreel_export SYSTEM PRIVATE ${VKREEL_PROTOZERO_INCLUDE})
target_link_libraries(vkreel_export
  PUBLIC vkreel_lifetime
  PRIVATE vkreel_history vkreel_replay vkreel::glib)
# Formatting is slow to compile, and the work is done in the other libraries.
target_compile_options(vkreel_export PRIVATE $<$<CONFIG:Release>:-O1>)
