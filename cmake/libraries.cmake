# The libraries of the command line. The archive must run where only the C library is installed, so
# they are linked statically. Shipping them as shared libraries would not do: a driver needs the
# system's newer libelf, zlib and libstdc++, and would be given ours.

# Makes the target vkreel::NAME from pkg-config modules. They stay shared unless their archives give
# the function: some systems have no archives, and Debian 13's of libdw lacks a part.
function(vkreel_import name function)
  pkg_check_modules(${name} REQUIRED IMPORTED_TARGET ${ARGN})
  set(archives -Wl)  # One option, which CMake will not reorder.
  foreach(module ${ARGN})
    pkg_check_modules(module_${module} REQUIRED QUIET ${module})
    list(REMOVE_ITEM module_${module}_STATIC_LIBRARIES dl m pthread)  # Parts of the C library.
    foreach(library ${module_${module}_STATIC_LIBRARIES})
      string(APPEND archives ,-l:lib${library}.a)
    endforeach()
  endforeach()
  try_compile(links SOURCE_FROM_CONTENT probe.c "int main(void) {}\n" NO_CACHE
              LINK_LIBRARIES -Wl,--require-defined=${function} ${archives} m)
  if(VKREEL_STATIC AND links)
    add_library(vkreel::${name} INTERFACE IMPORTED)
    target_include_directories(vkreel::${name} INTERFACE ${${name}_INCLUDE_DIRS})
    target_link_libraries(vkreel::${name} INTERFACE ${archives})
  else()
    add_library(vkreel::${name} ALIAS PkgConfig::${name})
    message(STATUS "${name} is linked as a shared library, so the packages will need it")
  endif()
endfunction()

# zlib comes first, since libelf's archive may have a second crc32().
vkreel_import(libdw dwfl_module_addrdie zlib libdw libelf)
vkreel_import(glib g_base64_encode glib-2.0)
vkreel_import(png png_image_finish_read libpng)

# Distributions have no archive of toml++, which can be built from its headers.
find_path(VKREEL_TOML_INCLUDE toml++/toml.h REQUIRED)
file(CONFIGURE OUTPUT toml.cpp CONTENT "#define TOML_IMPLEMENTATION\n#include <toml++/toml.h>\n")
add_library(vkreel_toml STATIC ${PROJECT_BINARY_DIR}/toml.cpp)
target_include_directories(vkreel_toml SYSTEM PUBLIC ${VKREEL_TOML_INCLUDE})
target_compile_definitions(vkreel_toml PUBLIC TOML_HEADER_ONLY=0)

# Or a driver's own copy of a library would call into ours. A sanitizer's must stay in sight.
if(NOT VKREEL_SANITIZE)
  add_link_options(LINKER:--exclude-libs,ALL)
endif()
