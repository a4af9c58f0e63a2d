cmake_minimum_required(VERSION 3.25)

# -O3 takes longer to build, and the code is table walks that gain nothing from it.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "")
project(vkreel VERSION 0.1.0 LANGUAGES C CXX)

option(VKREEL_BUILD_TESTS "Build the tests" OFF)
option(VKREEL_BUILD_SAMPLES "Build the sample programs" ON)
set(VKREEL_TIMELINE AUTO CACHE STRING "Build the timeline: ON, OFF, or AUTO if there is Qt 6")
option(VKREEL_UNITY "Compile each large target as one file: faster from clean, slower after an edit" ON)
set(VKREEL_LAYER_32 AUTO CACHE STRING "Also build the layer for 32-bit x86 programs: ON, OFF, or AUTO if that can be done")
option(VKREEL_STATIC "Link the command line statically with all but the C library" ON)
option(VKREEL_WERROR "Treat warnings as errors" OFF)
set(VKREEL_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_OPTIMIZE_DEPENDENCIES ON)  # Or make would compile the libraries one after another.

# The build tree has the shape of an installation, so vkreel finds its layer in the same way in both.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(VKREEL_EXPLICIT_LAYERS share/vulkan/explicit_layer.d)
set(VKREEL_IMPLICIT_ROOT share/vkreel)  # The loader looks here only when `vkreel record` tells it to.
set(VKREEL_ICON share/icons/hicolor/128x128/apps/vkreel.png)
set(VKREEL_INCLUDE ${PROJECT_BINARY_DIR}/include)
set(VKREEL_GENERATED ${VKREEL_INCLUDE}/generated)

add_compile_options(-Wall -Wextra -Wshadow -Wnon-virtual-dtor $<$<BOOL:${VKREEL_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-restrict)  # Fires inside libstdc++ when a literal is added to a string.
endif()
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  # Prefetching for a write. The few processors without it ignore the instruction.
  set(VKREEL_PREFETCH_OPTION -mprfchw)
endif()
add_compile_definitions(_FILE_OFFSET_BITS=64 VKREEL_VERSION="${PROJECT_VERSION}")
if(VKREEL_SANITIZE)
  # A trace may hold any number where Vulkan has an enum.
  add_compile_options(-fsanitize=${VKREEL_SANITIZE} -fno-sanitize=enum -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${VKREEL_SANITIZE})
endif()

include_directories(${PROJECT_SOURCE_DIR})

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(nlohmann_json REQUIRED)

include(cmake/targets.cmake)
include(cmake/shaders.cmake)
include(cmake/layer_32.cmake)
add_subdirectory(base)
add_subdirectory(trace_format)
add_subdirectory(vk_common)
add_subdirectory(gpu_support)
add_subdirectory(capture_layer)
# Set in the 32-bit build that VKREEL_LAYER_32 starts, to the directory of the build that started it.
if(VKREEL_LAYER_HOST)
  if(VKREEL_BUILD_TESTS)
    add_subdirectory(samples)
  endif()
  return()
endif()
include(cmake/libraries.cmake)
add_subdirectory(replay)
add_subdirectory(ui/text)
add_subdirectory(self_test)
add_subdirectory(ui/cli)
if(VKREEL_TIMELINE STREQUAL AUTO)
  find_package(Qt6 6.2 QUIET COMPONENTS Widgets)
  if(NOT Qt6_FOUND)
    message(WARNING "Qt 6 was not found, so there will be no `vkreel view`. "
                    "Install qt6-base-dev, or set VKREEL_TIMELINE=OFF.")
  endif()
elseif(VKREEL_TIMELINE)
  find_package(Qt6 6.2 REQUIRED COMPONENTS Widgets)
endif()
if(Qt6_FOUND)
  add_subdirectory(ui/timeline)
endif()

add_subdirectory(packaging)

if(VKREEL_BUILD_SAMPLES OR VKREEL_BUILD_TESTS)
  add_subdirectory(samples)
endif()
if(VKREEL_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
