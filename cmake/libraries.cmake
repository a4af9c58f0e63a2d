# The libraries of the command line. The archive must run where only the C library is installed, so
# they are linked statically. Shipping them as shared libraries would not do: a driver needs the
# system's newer libelf, zlib and libstdc++, and would be given ours.

# Makes the target vkreel::NAME from a pkg-config module. It stays shared if an archive is missing.
function(vkreel_import name module)
  pkg_check_modules(${name} REQUIRED IMPORTED_TARGET ${module})
  set(archives "")
  list(REMOVE_ITEM ${name}_STATIC_LIBRARIES dl m pthread)  # Parts of the C library.
  foreach(library ${${name}_STATIC_LIBRARIES})
    find_library(VKREEL_ARCHIVE_${library} lib${library}.a HINTS ${${name}_STATIC_LIBRARY_DIRS})
    list(APPEND archives ${VKREEL_ARCHIVE_${library}})
  endforeach()
  if(VKREEL_STATIC AND NOT archives MATCHES NOTFOUND)
    add_library(vkreel::${name} INTERFACE IMPORTED)
    target_include_directories(vkreel::${name} INTERFACE ${${name}_INCLUDE_DIRS})
    target_link_libraries(vkreel::${name} INTERFACE ${archives})
  else()
    add_library(vkreel::${name} ALIAS PkgConfig::${name})
    message(STATUS "${module} is linked as a shared library, so the packages will need it")
  endif()
endfunction()

vkreel_import(libdw libdw)
vkreel_import(libelf libelf)
vkreel_import(zlib zlib)
vkreel_import(png libpng)
vkreel_import(utf8proc libutf8proc)

# Distributions have no archives of these two, which can be used from their headers alone.
find_package(fmt REQUIRED)
find_path(VKREEL_TOML_INCLUDE toml++/toml.h REQUIRED)
file(CONFIGURE OUTPUT toml.cpp CONTENT "#define TOML_IMPLEMENTATION\n#include <toml++/toml.h>\n")
add_library(vkreel_toml STATIC ${PROJECT_BINARY_DIR}/toml.cpp)
target_include_directories(vkreel_toml SYSTEM PUBLIC ${VKREEL_TOML_INCLUDE})
target_compile_definitions(vkreel_toml PUBLIC TOML_HEADER_ONLY=0)

# Or a driver's own copy of a library would call into ours.
add_link_options(LINKER:--exclude-libs,ALL)
