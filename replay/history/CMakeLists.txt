add_library(vkreel_history STATIC
  call_index.cpp
  call_store.cpp
  chronicle.cpp
  clock.cpp
  curve.cpp
  history.cpp
  labels.cpp
  tracks.cpp)
target_link_libraries(vkreel_history PUBLIC vkreel_lifetime)
