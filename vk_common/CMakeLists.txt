add_library(vkreel_vk_common STATIC)
vkreel_add_sources(vkreel_vk_common . HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_vk_common PUBLIC vkreel_trace_format)
