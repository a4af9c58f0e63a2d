#include <algorithm>
#include <fstream>
#include <list>

#include "self_test/workload/jobs.h"
#include "self_test/workload/square_renderer.h"

namespace workload {
namespace {

using namespace vkreel::self_test;

constexpr uint32_t kSumShader[] = {
#include "shaders/sum.comp.inc"
};
constexpr uint32_t kGroupSize = 64;
constexpr VkDeviceSize kBufferBytes = kWords * sizeof(uint32_t);

// The work whose uploads and read-backs are in one memory type.
class TypeWork {
 public:
  TypeWork(const sample::Gpu& gpu, uint32_t type, bool draws)
      : gpu_(gpu),
        type_(type),
        upload_(gpu, type, kBufferBytes,
                VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_SRC_BIT),
        computed_(gpu, type, kBufferBytes, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT),
        drawn_(gpu, type, kBufferBytes, VK_BUFFER_USAGE_TRANSFER_DST_BIT),
        sums_(gpu, kBufferBytes,
              VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT) {
    if (draws) {
      renderer_.emplace(gpu, type);
    }
    kernel_ = gpu.create_kernel(kSumShader, {sample::storage_binding(0), sample::storage_binding(1),
                                             sample::storage_binding(2)});
    gpu.bind_storage(kernel_, 0, {upload_.handle(), 0, VK_WHOLE_SIZE});
    gpu.bind_storage(kernel_, 1, {sums_.handle(), 0, VK_WHOLE_SIZE});
    gpu.bind_storage(kernel_, 2, {computed_.handle(), 0, VK_WHOLE_SIZE});
    for (const HostBuffer* buffer : {&computed_, &drawn_}) {
      std::ranges::fill(buffer->contents(), kUnwritten);
      buffer->flush();
    }
  }
  TypeWork(const TypeWork&) = delete;
  TypeWork& operator=(const TypeWork&) = delete;
  ~TypeWork() { gpu_.destroy(kernel_); }

  void prepare(VkCommandBuffer commands, uint32_t round) {
    write_upload(upload_.contents(), type_, round);
    upload_.flush();
    if (round == 1) {
      vkCmdFillBuffer(commands, sums_.handle(), 0, VK_WHOLE_SIZE, 0);
    }
    full_barrier(commands);
    sample::dispatch(commands, kernel_, kWords / kGroupSize);
    if (renderer_) {
      if (round == 1) {
        renderer_->clear(commands);
      }
      renderer_->draw(commands, upload_.handle(), square_of(type_, round));
      renderer_->read_back(commands, drawn_.handle());
    }
  }

  void save_results(const std::filesystem::path& folder, uint32_t round) const {
    save(computed_, folder / ResultId{type_, round, false}.file_name());
    if (renderer_) {
      save(drawn_, folder / ResultId{type_, round, true}.file_name());
    }
  }

 private:
  static void save(const HostBuffer& buffer, const std::filesystem::path& path) {
    buffer.invalidate();
    // A system call cannot read from every kind of mapping.
    const std::string bytes(buffer.contents<char>().data(), kBufferBytes);
    if (!(std::ofstream(path, std::ios::binary) << bytes << std::flush)) {
      sample::fail("cannot write " + path.string());
    }
  }

  const sample::Gpu& gpu_;
  uint32_t type_;
  HostBuffer upload_;
  HostBuffer computed_;
  HostBuffer drawn_;
  DeviceBuffer sums_;
  std::optional<SquareRenderer> renderer_;
  sample::Kernel kernel_;
};

}  // namespace

Json do_work(uint32_t gpu_index, const std::filesystem::path& folder) {
  sample::Options options = with_all_memory_types(GpuProbe(gpu_index));
  const sample::Gpu gpu(std::move(options));
  const bool draws = (gpu.options.queue_flags & VK_QUEUE_GRAPHICS_BIT) != 0;
  Json types = Json::array();
  std::list<TypeWork> works;
  for (const uint32_t type : host_visible_types(gpu)) {
    types.push_back({{"index", type}});
    try {
      works.emplace_back(gpu, type, draws);
    } catch (const Unsupported& reason) {
      types.back()["unsupported"] = reason.what();
    }
  }

  VkFence fence = gpu.create_fence();
  for (uint32_t round = 1; round <= kRounds; ++round) {
    gpu.submit(gpu.record([&](VkCommandBuffer commands) {
      for (TypeWork& work : works) {
        work.prepare(commands, round);
      }
    }),
               fence);
    gpu.wait(fence);
    sample::check(vkResetFences(gpu.device, 1, &fence), "vkResetFences");
    for (const TypeWork& work : works) {
      work.save_results(folder, round);
    }
  }
  vkDestroyFence(gpu.device, fence, nullptr);
  return {{"draws", draws}, {"memory_types", types}};
}

}  // namespace workload
