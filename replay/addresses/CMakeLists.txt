add_library(vkreel_addresses STATIC
  address_book.cpp
  arguments.cpp
  commands.cpp
  descriptor_sets.cpp
  flow.cpp
  generated_commands.cpp
  holdings.cpp
  pointer_use.cpp
  programs.cpp
  record_bindings.cpp
  record_launches.cpp
  record_structures.cpp
  record_transfers.cpp
  scanner.cpp
  shader_run.cpp
  spirv_types.cpp
  value_graph.cpp
  work.cpp)
target_link_libraries(vkreel_addresses PUBLIC vkreel_trace_format)
