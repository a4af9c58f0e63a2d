add_library(vkreel_text STATIC)
vkreel_add_sources(vkreel_text . HEADERS ${VKREEL_JSON_HEADERS})
target_link_libraries(vkreel_text PUBLIC vkreel_lifetime)
target_compile_options(vkreel_text PRIVATE $<$<CONFIG:Release>:-O1>)
