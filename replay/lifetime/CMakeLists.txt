add_library(vkreel_lifetime STATIC
  addresses.cpp
  allocator_rules.cpp
  bindings.cpp
  checker.cpp
  commands.cpp
  debug_file.cpp
  descriptors.cpp
  destroy_rules.cpp
  evidence.cpp
  explain.cpp
  finding.cpp
  fingerprint.cpp
  flat_commands.cpp
  function_name.cpp
  graph.cpp
  handle_rules.cpp
  model.cpp
  pe_symbols.cpp
  queries.cpp
  recording.cpp
  references.cpp
  shader_use.cpp
  shaders.cpp
  submissions.cpp
  suppressions.cpp
  symbols.cpp
  vuids.cpp
  ${VKREEL_GENERATED}/lifetime_vuids.cpp)
target_link_libraries(vkreel_lifetime
  PUBLIC vkreel_addresses
  PRIVATE fmt::fmt-header-only vkreel::libdw vkreel_toml)
