add_library(vkreel_addresses STATIC)
vkreel_add_sources(vkreel_addresses . HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_addresses PUBLIC vkreel_trace_reading vkreel_vk_common)
