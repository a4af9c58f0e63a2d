# What is installed beside the programs and the layer, and the packages. The directories are fixed,
# since the parts find each other relative to themselves, wherever the prefix is moved.

# Installs what the program prints about itself.
function(vkreel_install_output path)
  set(output ${PROJECT_BINARY_DIR}/${path})
  cmake_path(GET path PARENT_PATH directory)
  cmake_path(GET path EXTENSION LAST_ONLY extension)
  string(REGEX REPLACE "\\.gz$" "" printed ${output})
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/${directory})
  add_custom_command(OUTPUT ${output} COMMAND vkreel ${ARGN} > ${printed} DEPENDS vkreel VERBATIM)
  if(extension STREQUAL .gz)
    add_custom_command(OUTPUT ${output} COMMAND gzip -9nf ${printed} APPEND)
  endif()
  target_sources(self_descriptions PRIVATE ${output})
  install(FILES ${output} DESTINATION ${directory})
endfunction()

add_custom_target(self_descriptions ALL)
vkreel_install_output(share/man/man1/vkreel.1.gz manual)
vkreel_install_output(share/bash-completion/completions/vkreel completion bash)
vkreel_install_output(share/fish/vendor_completions.d/vkreel.fish completion fish)
vkreel_install_output(share/zsh/vendor-completions/_vkreel completion zsh)

install(FILES ../README.md ../CHANGELOG.md DESTINATION share/doc/vkreel)
install(FILES ../LICENSE DESTINATION share/doc/vkreel RENAME copyright)
install(DIRECTORY ../docs DESTINATION share/doc/vkreel)

# The programs hold code of these libraries, so their licences go with them.
foreach(package libbz2-dev libcereal-dev libcli11-dev libdw-dev libflatbuffers-dev libfmt-dev
        libglib2.0-dev liblzma-dev libpcre2-dev libpng-dev libprotozero-dev libtomlplusplus-dev
        libutfcpp-dev libxxhash-dev libzstd-dev nlohmann-json3-dev zlib1g-dev)
  string(REGEX REPLACE "-dev$" "" library ${package})
  file(REAL_PATH /usr/share/doc/${package}/copyright licence)
  install(FILES ${licence} DESTINATION share/doc/vkreel/licences RENAME ${library} OPTIONAL)
endforeach()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(vkreelConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES vkreelConfig.cmake vkreelListTests.cmake ${CMAKE_CURRENT_BINARY_DIR}/vkreelConfigVersion.cmake
        DESTINATION share/cmake/vkreel)

# dpkg-shlibdeps cannot see the libraries that are opened at run time: the loader, drivers and SDL.
set(recommends "mesa-vulkan-drivers | vulkan-icd" libsdl2-2.0-0)

if(TARGET vkreel-view)
  cmake_path(GET VKREEL_ICON PARENT_PATH icons)
  install(FILES vkreel.png DESTINATION ${icons})
  install(FILES vkreel.svg DESTINATION share/icons/hicolor/scalable/apps)
  install(FILES vkreel.xml DESTINATION share/mime/packages)
  install(FILES ${PROJECT_BINARY_DIR}/share/man/man1/vkreel.1.gz DESTINATION share/man/man1
          RENAME vkreel-view.1.gz)
  configure_file(install_desktop.cmake.in install_desktop.cmake @ONLY)
  install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install_desktop.cmake)
  list(APPEND recommends hicolor-icon-theme shared-mime-info)
endif()

set(CPACK_GENERATOR TGZ)
if(EXISTS /etc/debian_version)
  list(APPEND CPACK_GENERATOR DEB)
endif()
set(CPACK_PACKAGE_CONTACT "The vkreel project" CACHE STRING "The packages' maintainer")
set(CPACK_PACKAGE_VENDOR "The vkreel project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "record, replay and check Vulkan programs")
set(CPACK_PACKAGE_DESCRIPTION
    "vkreel records a Vulkan program into a compressed trace, replays it on the\n"
    "same GPU or another, explains its object lifetime bugs, and runs regression\n"
    "replays against baselines.")
string(CONCAT CPACK_PACKAGE_DESCRIPTION ${CPACK_PACKAGE_DESCRIPTION})
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_PACKAGE_FILE_NAME vkreel-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR})
set(VKREEL_ARCHIVE ${CPACK_PACKAGE_DIRECTORY}/${CPACK_PACKAGE_FILE_NAME}.tar.gz PARENT_SCOPE)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libvulkan1)
list(JOIN recommends ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS vulkan-validationlayers)
include(CPack)
