add_library(vkreel_portability STATIC
  descriptor_needs.cpp
  feature_rules.cpp
  fields.cpp
  fit.cpp
  formats.cpp
  gaps.cpp
  memory_layout.cpp
  memory_use.cpp
  needs.cpp
  offer.cpp
  queue_map.cpp
  rewrite.cpp
  rows.cpp
  survey.cpp)
target_link_libraries(vkreel_portability PUBLIC vkreel_trace_format)
# Its time goes on the decoder and the driver, and it builds faster this way.
target_compile_options(vkreel_portability PRIVATE $<$<CONFIG:Release>:-O1>)
