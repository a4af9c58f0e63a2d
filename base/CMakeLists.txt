find_path(VKREEL_XXHASH_INCLUDE xxhash.h REQUIRED)

add_library(vkreel_base STATIC)
vkreel_add_sources(vkreel_base .)
target_include_directories(vkreel_base SYSTEM PRIVATE ${VKREEL_XXHASH_INCLUDE})
