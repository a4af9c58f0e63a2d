add_library(vkreel_history STATIC)
vkreel_add_sources(vkreel_history . HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_history PUBLIC vkreel_lifetime)
