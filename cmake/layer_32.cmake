# Settles VKREEL_LAYER_32=AUTO: on if 32-bit C++ links with a static zstd. It is tried at each
# configuration, since the packages may have been installed meanwhile.
if(VKREEL_LAYER_32 STREQUAL AUTO)
  set(VKREEL_LAYER_32 OFF)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    try_compile(VKREEL_LAYER_32
      SOURCE_FROM_CONTENT probe.cpp "#include <mutex>\nint main() {}\n" NO_CACHE
      COMPILE_DEFINITIONS -m32 LINK_OPTIONS -m32 -static-libstdc++ LINK_LIBRARIES -l:libzstd.a)
  endif()
  if(NOT VKREEL_LAYER_32)
    message(STATUS "The layer for 32-bit programs is left out; `scripts/install-packages archive` installs what it needs")
  endif()
endif()
