add_subdirectory(registry)

find_program(VKREEL_FLATC flatc REQUIRED)
find_path(VKREEL_FLATBUFFERS_INCLUDE flatbuffers/flatbuffers.h REQUIRED)
find_path(VKREEL_XXHASH_INCLUDE xxhash.h REQUIRED)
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

add_library(vkreel_trace_format STATIC
  api/description.cpp
  api/profile.cpp
  api/submission.cpp
  api/texels.cpp
  codec/decoder.cpp
  codec/encoder.cpp
  codec/handle_locations.cpp
  codec/rules/clear_values.cpp
  codec/rules/commands.cpp
  codec/rules/descriptors.cpp
  codec/rules/outputs.cpp
  codec/rules/pipelines.cpp
  codec/rules/sizes.cpp
  codec/template_writes.cpp
  codec/walk.cpp
  container/block.cpp
  container/chunk_builder.cpp
  container/contents.cpp
  container/failure_notice.cpp
  container/file_writer.cpp
  container/image_state.cpp
  container/imperfections.cpp
  container/index_builder.cpp
  container/launch.cpp
  container/merger.cpp
  container/read_ahead.cpp
  container/reader.cpp
  container/reservation.cpp
  container/seal.cpp
  container/stream.cpp
  container/trace.cpp
  container/trace_writer.cpp
  packing/chunk_packer.cpp
  packing/chunk_unpacker.cpp
  packing/filters.cpp
  packing/repeat_finder.cpp
  support/file.cpp
  support/file_kind.cpp
  support/frame_set.cpp
  support/hash.cpp
  support/output_file.cpp
  support/pe_headers.cpp
  support/permissions.cpp
  support/text.cpp
  support/text_file.cpp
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
  PRIVATE ${VKREEL_XXHASH_INCLUDE} ${VKREEL_ZSTD_INCLUDE})
target_link_libraries(vkreel_trace_format
  PUBLIC vkreel_vulkan_headers nlohmann_json::nlohmann_json
  PRIVATE ${VKREEL_ZSTD} Threads::Threads)
target_compile_options(vkreel_trace_format PRIVATE ${VKREEL_PREFETCH_OPTION})
