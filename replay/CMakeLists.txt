add_subdirectory(lifetime)

find_package(PNG REQUIRED)

add_library(vkreel_replay STATIC
  adjustments.cpp
  allocators.cpp
  arguments.cpp
  devices.cpp
  flights.cpp
  gates.cpp
  loader.cpp
  memory.cpp
  pictures.cpp
  pools.cpp
  replayer.cpp
  stalls.cpp
  step.cpp
  submits.cpp
  supervisor.cpp
  swapchains.cpp
  waits.cpp)
target_link_libraries(vkreel_replay
  PUBLIC vkreel_gpu_support vkreel_lifetime
  PRIVATE fmt::fmt PNG::PNG ${CMAKE_DL_LIBS})
