add_library(vkreel_trim STATIC)
vkreel_add_sources(vkreel_trim . HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_trim PUBLIC vkreel_lifetime vkreel_portability)
# Its time goes on the decoder and the replay, and it builds faster this way.
target_compile_options(vkreel_trim PRIVATE $<$<CONFIG:Release>:-O1>)
