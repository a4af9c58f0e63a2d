add_library(vkreel_portability STATIC)
vkreel_add_sources(vkreel_portability . HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_portability PUBLIC vkreel_trace_reading vkreel_vk_common)
# Its time goes on the decoder and the driver, and it builds faster this way.
target_compile_options(vkreel_portability PRIVATE $<$<CONFIG:Release>:-O1>)
