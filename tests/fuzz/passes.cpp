#include "tests/fuzz/passes.h"

#include <sys/mman.h>

#include "replay/addresses/candidate.h"
#include "replay/history/history.h"
#include "replay/lifetime/checker.h"
#include "replay/lifetime/report/explain.h"
#include "replay/portability/survey.h"
#include "replay/trim/transfer_usage.h"
#include "replay/trim/writer.h"

namespace vkreel::test {
namespace {

// It has the recorded limits, but one queue, one memory type, few formats and no extensions.
portability::GpuCapabilities small_gpu(const portability::GpuProperties& recorded) {
  constexpr VkFormatFeatureFlags kAll = ~VkFormatFeatureFlags{0};
  portability::GpuCapabilities gpu;
  gpu.properties = recorded.properties;
  gpu.version = VK_API_VERSION_1_2;
  gpu.families = {{VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT, 1, 64, {1, 1, 1}}};
  gpu.memory.memoryHeapCount = gpu.memory.memoryTypeCount = 1;
  gpu.memory.memoryTypes[0].propertyFlags =
      VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  for (const VkFormat format : {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_D32_SFLOAT_S8_UINT}) {
    gpu.formats[format] = {kAll, kAll, kAll};
  }
  gpu.image_limits = [](const VkImageCreateInfo& /*image*/) {
    return VkImageFormatProperties{{256, 256, 1}, 4, 4, VK_SAMPLE_COUNT_1_BIT, 1 << 20};
  };
  return gpu;
}

// Even a trim without data reads memory from a replay, to keep the addresses in it.
std::vector<std::byte> zeros_for(CallNumber /*before*/, const fb::HostWrite& wanted) {
  size_t size = 0;
  for (const fb::Run& run : trace::view(wanted.runs())) {
    size += run.size();
  }
  return std::vector<std::byte>(size);
}

}  // namespace

size_t check_trace(const trace::Trace& trace) {
  trace::Reader reader(trace);
  addresses::CandidateUses uses;
  lifetime::Checker checker(trace, {}, &uses);
  checker.observe_all(reader, [](const auto&... /*seen*/) {});
  const trace::Facts no_files;
  lifetime::Symbols symbols(no_files);
  for (const lifetime::Finding& finding : checker.findings()) {
    lifetime::explain(finding, trace.facts(), symbols);
  }
  return checker.findings().size();
}

void build_history(const trace::Trace& trace) {
  const history::History history(trace, {});
  history.groups(history::Grouping::Allocator);
  history.clock.call_at(history.clock.time_of(history.clock.calls() / 2));
}

void survey_trace(const trace::Trace& trace) {
  portability::survey(trace, {small_gpu, [](const trace::Call& /*reached*/) {}});
}

void trim_trace(trace::Trace& trace, size_t finding) {
  const trim::ProgressCallback ignore = [](CallNumber /*reached*/) {};
  const auto any = [](const lifetime::Finding& /*finding*/) { return true; };
  const FrameRange frames = trace.totals().frame_range();
  const FrameNumber last = std::max(frames.first, frames.last);
  const trim::TrimScope scope = finding != 0 ? trim::scope_of_finding(trace, finding, any, ignore)
                                             : trim::scope_of_frames(trace, {last, last}, ignore);
  trim::TrimPlan plan = trim::make_plan(trace, scope, ignore);
  trim::add_transfer_usage(trace, plan, scope.last_call, ignore);
  const File output(memfd_create("trim", 0), "trim");
  trim::write_trim(trace, scope, plan, true, {.bytes = zeros_for, .most_bytes = 4 << 20}, output,
                   ignore);
}

}  // namespace vkreel::test
