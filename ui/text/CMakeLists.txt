add_library(vkreel_text STATIC calls.cpp descriptions.cpp findings.cpp)
target_link_libraries(vkreel_text PUBLIC vkreel_lifetime fmt::fmt-header-only)
target_compile_options(vkreel_text PRIVATE $<$<CONFIG:Release>:-O1>)
