# Writes a line VULKAN_COMMAND(name) to OUTPUT for each prototype in HEADER.
file(STRINGS ${HEADER} lines REGEX "VKAPI_CALL vk[A-Za-z0-9]+\\($")
list(TRANSFORM lines REPLACE "^.*VKAPI_CALL (vk[A-Za-z0-9]+)\\($" "VULKAN_COMMAND(\\1)\n")
file(WRITE ${OUTPUT} ${lines})
