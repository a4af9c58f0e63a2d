#include "tests/test_bed/test_bed.h"

#include <unistd.h>

namespace vkreel::test {
namespace {

const std::string kManifests = "/usr/share/vulkan/icd.d/";
const std::string kLibraries = "/usr/lib/x86_64-linux-gnu/";

}  // namespace

Variables mesa(const std::string& gpu, Variables more) {
  if (gpu == "radv") {
    // Van Gogh is the Steam Deck's GPU. Without "linear", a present never ends.
    more.insert({{"VK_ICD_FILENAMES", kManifests + "radeon_icd.json"},
                 {"LD_PRELOAD", kLibraries + "libamdgpu_noop_drm_shim.so"},
                 {"AMDGPU_GPU_ID", "vangogh"},
                 {"MESA_VK_WSI_DEBUG", "sw,linear"}});
  } else if (gpu == "nvk") {
    more.insert({{"VK_ICD_FILENAMES", kManifests + "nouveau_icd.json"},
                 {"LD_PRELOAD", kLibraries + "libnouveau_noop_drm_shim.so"},
                 {"NOUVEAU_CHIPSET", "172"},
                 {"MESA_VK_WSI_DEBUG", "sw"}});
  } else {
    more.insert({"VK_ICD_FILENAMES", kManifests + "lvp_icd.json"});
    if (gpu != "lavapipe") {
      more.insert({{"VK_ADD_LAYER_PATH", VKREEL_BUILD_DIR "/tests/disguise.json"},
                   {"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_disguise"},
                   {"DISGUISE", gpu}});
    }
  }
  return more;
}

Variables validated(Variables variables) {
  std::string& layers = variables["VK_INSTANCE_LAYERS"];
  layers = "VK_LAYER_KHRONOS_validation" + (layers.empty() ? "" : ":" + layers);
  return variables;
}

TestBed::TestBed() { variables_["VK_ICD_FILENAMES"] = mesa("lavapipe").at("VK_ICD_FILENAMES"); }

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
