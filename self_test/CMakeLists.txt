set(VKREEL_WORKLOAD_DIR libexec/vkreel)
add_subdirectory(workload)

add_library(vkreel_self_test STATIC
  expected.cpp
  framing.cpp
  machine.cpp
  planted_bugs.cpp
  report.cpp
  round_trip.cpp
  runner.cpp
  self_test.cpp
  timing.cpp)
target_link_libraries(vkreel_self_test PUBLIC vkreel_text PRIVATE vkreel_replay)
target_compile_definitions(vkreel_self_test PRIVATE VKREEL_WORKLOAD="${VKREEL_WORKLOAD_DIR}/vkreel-workload")
# The work is done in other processes.
target_compile_options(vkreel_self_test PRIVATE $<$<CONFIG:Release>:-O1>)
vkreel_share_headers(vkreel_self_test <nlohmann/json.hpp>)
