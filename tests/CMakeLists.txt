find_package(GTest REQUIRED)
include(GoogleTest)

# A missing prerequisite fails here, rather than skipping tests later. scripts/test installs them.
find_file(VKREEL_LAVAPIPE NAMES lvp_icd.${CMAKE_SYSTEM_PROCESSOR}.json lvp_icd.json
          PATHS /usr/share/vulkan/icd.d REQUIRED)
find_file(VKREEL_LAVAPIPE_32 NAMES lvp_icd.i686.json lvp_icd.i386.json lvp_icd.json
          PATHS /usr/share/vulkan/icd.d REQUIRED)
find_file(VKREEL_SWIFTSHADER vk_swiftshader_icd.json PATHS /usr/lib/chromium REQUIRED)
find_file(VKREEL_MOCK_DRIVER libVkICD_mock_icd.so PATHS /usr/lib/chromium REQUIRED)
find_file(VKREEL_VALIDATION_LIBRARY libVkLayer_khronos_validation.so PATHS /usr/lib/chromium
          NO_DEFAULT_PATH REQUIRED)

# Tests spend their time in other programs, and build faster this way.
add_compile_options(-O1 -Wno-missing-field-initializers)
add_compile_definitions(
  VKREEL_BUILD_DIR="${PROJECT_BINARY_DIR}"
  VKREEL_CMAKE="${CMAKE_COMMAND}"
  VKREEL_CTEST="${CMAKE_CTEST_COMMAND}"
  VKREEL_LAVAPIPE="${VKREEL_LAVAPIPE}"
  VKREEL_LAVAPIPE_32="${VKREEL_LAVAPIPE_32}"
  VKREEL_PYTHON="${VKREEL_VENV}/bin/python"
  VKREEL_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  VKREEL_SWIFTSHADER="${VKREEL_SWIFTSHADER}"
  VKREEL_VALIDATION_LIBRARY="${VKREEL_VALIDATION_LIBRARY}")

set(test_headers ${VKREEL_JSON_HEADERS} <gmock/gmock.h>)

add_library(test_support STATIC support/value_generator.cpp)
target_link_libraries(test_support PUBLIC vkreel_vk_common)

add_subdirectory(layers)
add_subdirectory(scenarios)

add_library(stepped_clock MODULE support/stepped_clock.cpp)
add_library(unmappable_disk MODULE support/unmappable_disk.cpp)
# run-workload compiles this for itself. It is here to be linted.
add_library(dummy_sockets OBJECT support/dummy_sockets.cpp)
add_library(slow_symbols MODULE support/slow_symbols.cpp)
add_executable(small_disk support/small_disk.cpp)

add_executable(placements graphs/placements.cpp)
target_link_libraries(placements PRIVATE sample_tensors)

add_executable(lifetimes)
vkreel_add_sources(lifetimes lifetimes)
# Its stacks are resolved hundreds of times, and libdw searches one large unit slowly.
set_target_properties(lifetimes PROPERTIES UNITY_BUILD OFF)
target_link_libraries(lifetimes PRIVATE sample_support Threads::Threads)
vkreel_add_shaders(lifetimes ../samples/shaders/empty.comp ../samples/shaders/texel.comp
                   lifetimes/point.vert)

add_executable(benchmark_load benchmarks/loads.cpp)
target_link_libraries(benchmark_load PRIVATE sample_support Threads::Threads)
vkreel_add_shaders(benchmark_load benchmarks/shaders/place.comp)

add_library(slow_disk MODULE benchmarks/slow_disk.cpp)
add_library(VkLayer_vkreel_frame_counter MODULE benchmarks/frame_counter.cpp)
target_link_libraries(VkLayer_vkreel_frame_counter PRIVATE vkreel_vulkan_headers)
target_link_options(VkLayer_vkreel_frame_counter PRIVATE LINKER:-z,nodelete)
configure_file(benchmarks/frame_counter.json.in frame_counter.json @ONLY)

set(layer_sources dispatch memory/allocation memory/dirty_pages memory/host_write_encoder
    memory/memory_tracker memory/pending_work memory_recorder object_table record_queue)
list(TRANSFORM layer_sources REPLACE ".+" "../capture_layer/\\0.cpp")
add_executable(unit_tests ${layer_sources})
vkreel_add_sources(unit_tests unit HEADERS ${test_headers})
target_link_libraries(unit_tests PRIVATE test_support vkreel_history vkreel_replay vkreel_text vkreel_trim
                      GTest::gmock_main)
file(GLOB shaders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} unit/shaders/*)
vkreel_add_shaders(unit_tests ../samples/shaders/walk.comp ${shaders})

add_library(harness STATIC ../self_test/framing.cpp)
vkreel_add_sources(harness harness HEADERS ${test_headers})
target_link_libraries(harness PUBLIC vkreel_trace_reading vkreel_vk_common GTest::gmock)
add_dependencies(harness benchmark_load destroy_samples lifetimes placements sample-breakout
                 sample-compute sample-graph sample-pointers scenario slow_disk slow_symbols small_disk
                 unmappable_disk vkreel ${test_layers})

# Each folder is a program, so that one part's tests can be built and run alone.
set(test_programs test_bed_tests unit_tests)
file(GLOB parts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/end_to_end end_to_end/*)
foreach(part ${parts})
  add_executable(${part}_tests)
  vkreel_add_sources(${part}_tests end_to_end/${part} HEADERS ${test_headers})
  target_link_libraries(${part}_tests PRIVATE harness vkreel_replay GTest::gmock_main vkreel::png)
  target_compile_options(${part}_tests PRIVATE -O0)
  list(APPEND test_programs ${part}_tests)
endforeach()

# These run in the Debian 13 root.
add_executable(test_bed_tests end_to_end/recording/loader_setups.cpp)
vkreel_add_sources(test_bed_tests test_bed HEADERS ${test_headers})
target_link_libraries(test_bed_tests PRIVATE harness vkreel_replay)
target_compile_definitions(test_bed_tests PRIVATE VKREEL_ARCHIVE="${VKREEL_ARCHIVE}")
target_compile_options(test_bed_tests PRIVATE -O0)

# Only the sanitizers' builds go without.
if(VKREEL_TIMELINE)
  find_package(Qt6 REQUIRED COMPONENTS Test)
  add_executable(timeline_tests)
  vkreel_add_sources(timeline_tests timeline HEADERS ${test_headers} <QtWidgets>)
  target_link_libraries(timeline_tests PRIVATE harness vkreel_export vkreel_window Qt6::Test)
  target_compile_options(timeline_tests PRIVATE -O0)
  add_dependencies(timeline_tests vkreel-view)
  list(APPEND test_programs timeline_tests)

  add_executable(benchmark_timeline benchmarks/timeline.cpp)
  target_link_libraries(benchmark_timeline PRIVATE vkreel_window)
endif()

add_executable(fuzz_seeds fuzz/make_seeds.cpp)
target_link_libraries(fuzz_seeds PRIVATE test_support)

# Compiled in every build, so that it is linted and cannot rot; linked where there is a libFuzzer.
add_library(fuzz_target OBJECT)
vkreel_add_sources(fuzz_target fuzz EXCEPT fuzz/make_seeds.cpp HEADERS ${VKREEL_JSON_HEADERS})
target_link_libraries(fuzz_target PUBLIC vkreel_history vkreel_trim)
if(VKREEL_SANITIZE MATCHES fuzzer)
  add_executable(fuzz_trace)
  target_link_libraries(fuzz_trace PRIVATE fuzz_target)
  target_link_options(fuzz_trace PRIVATE -fsanitize=fuzzer)
endif()

add_test(NAME Archive.Packs COMMAND ${CMAKE_CPACK_COMMAND} -G TGZ WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
set_tests_properties(Archive.Packs PROPERTIES FIXTURES_SETUP test_bed_tests)

# So that building these alone gives all that they run or install.
if(VKREEL_LAYER_32 AND VKREEL_TIMELINE)
  foreach(tests commands_tests recording_tests test_bed_tests)
    add_dependencies(${tests} layer_32 vkreel-view)
  endforeach()
endif()

foreach(tests ${test_programs})
  gtest_discover_tests(${tests} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES TEST_FILTER -InSid.*
                       PROPERTIES TIMEOUT 600 FIXTURES_REQUIRED ${tests} LABELS ${tests})
endforeach()
