add_library(vkreel_trim STATIC
  blanking.cpp
  blockage.cpp
  cut_contents.cpp
  cuts.cpp
  descriptors.cpp
  edits.cpp
  effects.cpp
  narrowing.cpp
  objects.cpp
  outline.cpp
  output.cpp
  own_calls.cpp
  planner.cpp
  resources.cpp
  restoring.cpp
  signals.cpp
  usage.cpp
  vertex_use.cpp
  writer.cpp)
target_link_libraries(vkreel_trim PUBLIC vkreel_lifetime vkreel_portability)
# Its time goes on the decoder and the replay, and it builds faster this way.
target_compile_options(vkreel_trim PRIVATE $<$<CONFIG:Release>:-O1>)
