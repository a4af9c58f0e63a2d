set(VKREEL_WORKLOAD_DIR libexec/vkreel)
add_subdirectory(workload)

add_library(vkreel_self_test STATIC)
vkreel_add_sources(vkreel_self_test . HEADERS ${VKREEL_JSON_HEADERS})
target_link_libraries(vkreel_self_test PUBLIC vkreel_text PRIVATE vkreel_replay vkreel::glib)
target_compile_definitions(vkreel_self_test PRIVATE VKREEL_WORKLOAD="${VKREEL_WORKLOAD_DIR}/vkreel-workload")
# The work is done in other processes.
target_compile_options(vkreel_self_test PRIVATE $<$<CONFIG:Release>:-O1>)
