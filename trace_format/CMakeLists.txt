add_library(vkreel_vulkan_headers INTERFACE)
target_include_directories(vkreel_vulkan_headers SYSTEM INTERFACE ${VKREEL_INCLUDE})
target_compile_definitions(vkreel_vulkan_headers INTERFACE VK_ENABLE_BETA_EXTENSIONS)
if(NOT VKREEL_MAIN_BUILD)
  add_subdirectory(registry)
endif()

find_path(VKREEL_FLATBUFFERS_INCLUDE flatbuffers/flatbuffers.h REQUIRED)
find_path(VKREEL_ZSTD_INCLUDE zstd.h REQUIRED)
# Static, so that the layer loads into a game that ships its own zstd.
find_library(VKREEL_ZSTD NAMES libzstd.a zstd REQUIRED)

# The layer only writes traces. What reads them is a library apart, which the layer's 32-bit and
# ThreadSanitizer builds need not compile.
set(reading codec/handle_locations.cpp codec/json.cpp codec/walk.cpp container/file_writer.cpp
    container/image_state.cpp container/imperfections.cpp container/read_ahead.cpp
    container/reader.cpp container/trace.cpp)

add_library(vkreel_trace_format STATIC)
vkreel_add_sources(vkreel_trace_format . api codec codec/rules container packing EXCEPT ${reading}
                   HEADERS ${VKREEL_TRACE_HEADERS})
target_sources(vkreel_trace_format PRIVATE
  ${VKREEL_GENERATED}/api_availability.cpp
  ${VKREEL_GENERATED}/api_invokers.cpp
  ${VKREEL_GENERATED}/api_tables.cpp)
target_include_directories(vkreel_trace_format SYSTEM
  PUBLIC ${VKREEL_FLATBUFFERS_INCLUDE}
  PRIVATE ${VKREEL_ZSTD_INCLUDE})
target_link_libraries(vkreel_trace_format
  PUBLIC vkreel_base vkreel_vulkan_headers
  PRIVATE ${VKREEL_ZSTD} Threads::Threads)
target_compile_options(vkreel_trace_format PRIVATE ${VKREEL_PREFETCH_OPTION})

add_library(vkreel_trace_reading STATIC EXCLUDE_FROM_ALL ${reading})
vkreel_add_sources(vkreel_trace_reading HEADERS ${VKREEL_TRACE_HEADERS})
target_link_libraries(vkreel_trace_reading PUBLIC vkreel_trace_format nlohmann_json::nlohmann_json)
target_compile_options(vkreel_trace_reading PRIVATE ${VKREEL_PREFETCH_OPTION})
