find_path(VKREEL_XXHASH_INCLUDE xxhash.h REQUIRED)
# These are used from their headers alone, so the 32-bit layer needs no other package.
find_path(VKREEL_FMT_INCLUDE fmt/format.h REQUIRED)
find_path(VKREEL_UTFCPP_INCLUDE utf8.h PATH_SUFFIXES utf8cpp REQUIRED)

add_library(vkreel_base STATIC)
vkreel_add_sources(vkreel_base .)
target_include_directories(vkreel_base SYSTEM
  PUBLIC ${VKREEL_FMT_INCLUDE}
  PRIVATE ${VKREEL_UTFCPP_INCLUDE} ${VKREEL_XXHASH_INCLUDE})
target_compile_definitions(vkreel_base PUBLIC FMT_HEADER_ONLY=1)
