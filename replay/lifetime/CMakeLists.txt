add_library(vkreel_lifetime STATIC)
vkreel_add_sources(vkreel_lifetime . model report rules HEADERS ${VKREEL_TRACE_HEADERS})
target_sources(vkreel_lifetime PRIVATE ${VKREEL_GENERATED}/lifetime_vuids.cpp)
target_link_libraries(vkreel_lifetime
  PUBLIC vkreel_addresses
  PRIVATE vkreel::libdw vkreel_toml)
