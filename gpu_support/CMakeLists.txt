add_library(vkreel_gpu_support STATIC)
vkreel_add_sources(vkreel_gpu_support . HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_gpu_support PUBLIC vkreel_vk_common)
