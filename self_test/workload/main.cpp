// The Vulkan program that `vkreel doctor --self-test` runs and records. It judges nothing: it
// leaves its results and notes.json in FOLDER.
#include <dlfcn.h>
#include <sys/prctl.h>

#include <csignal>
#include <fstream>

#include "self_test/workload/jobs.h"
#include "self_test/workload/probe.h"

#define VULKAN_COMMAND(name) PFN_##name name = nullptr;
#include "vulkan_commands.inc"
#undef VULKAN_COMMAND

namespace workload {
namespace {

constexpr const char* kUsage =
    "this is a part of `vkreel doctor --self-test`, which runs it as\n"
    "  vkreel-workload GPU_INDEX FOLDER (work | time | correct OBJECT | planted OBJECT)";

// A command that the loader does not export stays null.
void open_loader() {
  void* library = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    sample::fail("the Vulkan loader, libvulkan.so.1, cannot be loaded");
  }
#define VULKAN_COMMAND(name) name = reinterpret_cast<PFN_##name>(dlsym(library, #name));
#include "vulkan_commands.inc"
#undef VULKAN_COMMAND
}

Json run_job(const std::vector<std::string>& words) {
  const auto gpu_index = static_cast<uint32_t>(std::strtoul(words[0].c_str(), nullptr, 10));
  const std::string& job = words[2];
  try {
    if (words.size() == 3 && (job == "work" || job == "time")) {
      return job == "work" ? do_work(gpu_index, words[1]) : measure(gpu_index);
    }
    if (words.size() == 4 && (job == "correct" || job == "planted")) {
      use_and_destroy(gpu_index, words[3], job == "planted");
      return Json::object();
    }
  } catch (const Unsupported& reason) {
    return {{"unsupported", reason.what()}};
  }
  sample::fail(kUsage);
}

}  // namespace
}  // namespace workload

int main(int argc, char** argv) {
  try {
    // If the self-test is killed, a workload that hangs must not stay behind.
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() < 3) {
      sample::fail(workload::kUsage);
    }
    workload::open_loader();
    const workload::Json notes = workload::run_job(words);
    if (!(std::ofstream(words[1] + "/notes.json") << notes << std::flush)) {
      sample::fail("cannot write to " + words[1]);
    }
  } catch (const std::exception& error) {
    sample::fail(error.what());
  }
}
