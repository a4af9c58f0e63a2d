add_subdirectory(addresses)
add_subdirectory(lifetime)
add_subdirectory(history)
add_subdirectory(portability)
add_subdirectory(trim)
add_subdirectory(jobs)
add_subdirectory(export)
add_subdirectory(regression)

# Only its headers: the library is opened when a window is.
find_path(VKREEL_SDL_INCLUDE SDL_render.h PATH_SUFFIXES SDL2 REQUIRED)

# The folders that call the driver make one library, since they share the state of a replay.
add_library(vkreel_replay STATIC)
vkreel_add_sources(vkreel_replay emulation engine memory present relocation snapshots sync
                   HEADERS ${VKREEL_TRACE_HEADERS})
target_include_directories(vkreel_replay SYSTEM PRIVATE ${VKREEL_SDL_INCLUDE})
target_compile_definitions(vkreel_replay PRIVATE SDL_DISABLE_IMMINTRIN_H)
target_link_libraries(vkreel_replay
  PUBLIC vkreel_gpu_support vkreel_lifetime vkreel_portability
  PRIVATE vkreel::png ${CMAKE_DL_LIBS})

vkreel_add_shaders(vkreel_replay snapshots/shaders/cover.vert)
foreach(from layers samples)
  foreach(to depth float int stencil uint)
    vkreel_add_shader(vkreel_replay ${from}_to_${to} snapshots/shaders/texel.frag
                      -DFROM_${from} -DTO_${to} --vn ${from}_to_${to})
  endforeach()
endforeach()
