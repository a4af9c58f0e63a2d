find_path(VKREEL_CEREAL_INCLUDE cereal/cereal.hpp REQUIRED)

add_library(vkreel_jobs STATIC)
vkreel_add_sources(vkreel_jobs . HEADERS ${VKREEL_TRACE_HEADERS})
target_include_directories(vkreel_jobs SYSTEM PUBLIC ${VKREEL_CEREAL_INCLUDE})
target_link_libraries(vkreel_jobs PUBLIC vkreel_replay vkreel_trim)
# The work is done in the other libraries, and it builds faster this way.
target_compile_options(vkreel_jobs PRIVATE $<$<CONFIG:Release>:-O1>)
