add_subdirectory(addresses)
add_subdirectory(lifetime)
add_subdirectory(history)
add_subdirectory(portability)
add_subdirectory(trim)

# Only its headers: the library is opened when a window is.
find_path(VKREEL_SDL_INCLUDE SDL_render.h PATH_SUFFIXES SDL2 REQUIRED)

add_library(vkreel_replay STATIC
  adaptation.cpp
  adjustments.cpp
  allocators.cpp
  arguments.cpp
  check_ahead.cpp
  contents/contents.cpp
  contents/errand.cpp
  contents/images.cpp
  contents/samples.cpp
  demands.cpp
  device_results.cpp
  devices.cpp
  downloads.cpp
  driver_memory.cpp
  flat_calls.cpp
  flights.cpp
  gates.cpp
  likeness.cpp
  loader.cpp
  mapping.cpp
  memory.cpp
  pictures.cpp
  placed_memory.cpp
  png_file.cpp
  pools.cpp
  preflight.cpp
  push_descriptors.cpp
  queries.cpp
  relocation/binding_tables.cpp
  relocation/own_buffers.cpp
  relocation/plan.cpp
  relocation/preprocessing.cpp
  relocation/relocation.cpp
  relocation/structures.cpp
  relocation/translator.cpp
  replayer.cpp
  shader_binaries.cpp
  sharing.cpp
  spare_pools.cpp
  stalls.cpp
  step.cpp
  submits.cpp
  supervisor.cpp
  swapchains.cpp
  validation.cpp
  waits.cpp
  window.cpp)
target_include_directories(vkreel_replay SYSTEM PRIVATE ${VKREEL_SDL_INCLUDE})
target_compile_definitions(vkreel_replay PRIVATE SDL_DISABLE_IMMINTRIN_H)
target_link_libraries(vkreel_replay
  PUBLIC vkreel_gpu_support vkreel_lifetime vkreel_portability
  PRIVATE fmt::fmt-header-only vkreel::png ${CMAKE_DL_LIBS})

# Makes "shaders/NAME.h", with the SPIR-V as the array NAME.
find_program(VKREEL_GLSLANG glslangValidator REQUIRED)
set(generated ${VKREEL_INCLUDE}/replay)
file(MAKE_DIRECTORY ${generated}/shaders)
function(embed_shader name source)
  add_custom_command(
    OUTPUT ${generated}/shaders/${name}.h
    COMMAND ${VKREEL_GLSLANG} --quiet -V --vn ${name} ${ARGN} -o ${generated}/shaders/${name}.h
            ${CMAKE_CURRENT_SOURCE_DIR}/contents/shaders/${source}
    DEPENDS contents/shaders/${source}
    VERBATIM)
  target_sources(vkreel_replay PRIVATE ${generated}/shaders/${name}.h)
endfunction()
embed_shader(cover cover.vert)
foreach(from layers samples)
  foreach(to depth float int stencil uint)
    embed_shader(${from}_to_${to} texel.frag -DFROM_${from} -DTO_${to})
  endforeach()
endforeach()
target_include_directories(vkreel_replay SYSTEM PRIVATE ${generated})
