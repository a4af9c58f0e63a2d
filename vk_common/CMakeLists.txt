find_path(VKREEL_SPIRV_INCLUDE spirv/unified1/spirv.hpp REQUIRED)

add_library(vkreel_vk_common STATIC)
vkreel_add_sources(vkreel_vk_common . HEADERS ${VKREEL_TRACE_HEADERS})
target_include_directories(vkreel_vk_common SYSTEM PUBLIC ${VKREEL_SPIRV_INCLUDE})
target_link_libraries(vkreel_vk_common PUBLIC vkreel_trace_format)
