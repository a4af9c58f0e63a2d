add_executable(scenario)
vkreel_add_sources(scenario . engine HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(scenario PRIVATE sample_tensors test_support Threads::Threads)
file(GLOB shaders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} engine/shaders/* shaders/*)
vkreel_add_shaders(scenario
  ../../samples/shaders/empty.comp
  ../../samples/shaders/walk.comp
  ../lifetimes/point.vert
  ${shaders})
