pkg_check_modules(libdw REQUIRED IMPORTED_TARGET libdw)

add_library(vkreel_lifetime STATIC
  checker.cpp
  evidence.cpp
  explain.cpp
  finding.cpp
  symbols.cpp
  ${VKREEL_GENERATED}/lifetime_vuids.cpp)
target_link_libraries(vkreel_lifetime PUBLIC vkreel_trace_format PRIVATE fmt::fmt PkgConfig::libdw)
