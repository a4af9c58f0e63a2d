#include "tests/test_bed/test_bed.h"

#include <unistd.h>

namespace vkreel::test {

Variables mesa(const std::string& gpu, Variables more) {
  const Json drivers = Json::parse(read_file(VKREEL_SOURCE_DIR "/tests/test_bed/drivers.json"));
  if (!drivers.contains(gpu)) {
    more.insert({{"VK_ADD_LAYER_PATH", VKREEL_BUILD_DIR "/tests/disguise.json"},
                 {"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_disguise"},
                 {"DISGUISE", gpu}});
  }
  more.merge(drivers.value(gpu, drivers["lavapipe"]).get<Variables>());
  return more;
}

Variables validated(Variables variables) {
  std::string& layers = variables["VK_INSTANCE_LAYERS"];
  layers = "VK_LAYER_KHRONOS_validation" + (layers.empty() ? "" : ":" + layers);
  return variables;
}

TestBed::TestBed() {
  variables_["VKREEL_ROOT"] = std::getenv("VKREEL_ROOT");
  variables_["VK_ICD_FILENAMES"] = mesa("lavapipe").at("VK_ICD_FILENAMES");
}

}  // namespace vkreel::test

int main(int count, char** arguments) {
  std::vector<const char*> in_root{VKREEL_SOURCE_DIR "/scripts/in-root", "trixie"};
  in_root.insert(in_root.end(), arguments, arguments + count + 1);
  testing::InitGoogleMock(&count, arguments);
  if (std::getenv("VKREEL_ROOT") == nullptr && !GTEST_FLAG_GET(list_tests)) {
    execv(in_root[0], const_cast<char* const*>(in_root.data()));
    std::perror(in_root[0]);
    return 1;
  }
  return RUN_ALL_TESTS();
}
