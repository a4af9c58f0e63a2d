add_subdirectory(registry)

find_program(VKREEL_FLATC flatc REQUIRED)
find_path(VKREEL_FLATBUFFERS_INCLUDE flatbuffers/flatbuffers.h REQUIRED)
find_path(VKREEL_ZSTD_INCLUDE zstd.h REQUIRED)
# Static, so that the layer loads into a game that ships its own zstd.
find_library(VKREEL_ZSTD NAMES libzstd.a zstd REQUIRED)

add_custom_command(
  OUTPUT ${VKREEL_GENERATED}/trace_generated.h
  COMMAND ${VKREEL_FLATC} --cpp --scoped-enums --cpp-std c++17 -o ${VKREEL_GENERATED}
          ${CMAKE_CURRENT_SOURCE_DIR}/schema/trace.fbs
  DEPENDS schema/trace.fbs
  VERBATIM)
add_custom_target(vkreel_schema DEPENDS ${VKREEL_GENERATED}/trace_generated.h)

add_library(vkreel_trace_format STATIC)
vkreel_add_sources(vkreel_trace_format . api codec codec/rules container packing EXCEPT json
                   HEADERS ${VKREEL_TRACE_HEADERS})
target_sources(vkreel_trace_format PRIVATE
  ${VKREEL_GENERATED}/api_availability.cpp
  ${VKREEL_GENERATED}/api_invokers.cpp
  ${VKREEL_GENERATED}/api_tables.cpp)
add_dependencies(vkreel_trace_format vkreel_schema)
# The layer needs no JSON, and so is spared it.
if(NOT VKREEL_LAYER_HOST)
  target_sources(vkreel_trace_format PRIVATE codec/json.cpp)
  set_source_files_properties(codec/json.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
target_include_directories(vkreel_trace_format SYSTEM
  PUBLIC ${VKREEL_FLATBUFFERS_INCLUDE}
  PRIVATE ${VKREEL_ZSTD_INCLUDE})
target_link_libraries(vkreel_trace_format
  PUBLIC vkreel_base vkreel_vulkan_headers nlohmann_json::nlohmann_json
  PRIVATE ${VKREEL_ZSTD} Threads::Threads)
target_compile_options(vkreel_trace_format PRIVATE ${VKREEL_PREFETCH_OPTION})
