add_library(vkreel_regression STATIC)
vkreel_add_sources(vkreel_regression . HEADERS ${VKREEL_JSON_HEADERS})
target_link_libraries(vkreel_regression PUBLIC vkreel_export vkreel_jobs PRIVATE vkreel::glib vkreel_toml)
# JSON is slow to compile, and the time goes on the replay and on comparing images.
target_compile_options(vkreel_regression PRIVATE $<$<CONFIG:Release>:-O1>)
