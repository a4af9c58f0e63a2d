// The disguised GPU's queues. A thread runs their batches on the driver's one queue, each a little
// late and only once it can, so that no queue blocks another.
#include <condition_variable>
#include <deque>
#include <future>
#include <map>
#include <set>
#include <thread>

#include "tests/layers/disguise/disguise.h"
#include "trace_format/api/submission.h"

namespace vkreel::test::disguise {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

struct Job {
  api::Batch batch;
  VkFence fence = VK_NULL_HANDLE;
  std::function<void(VkQueue)> then = {};
  Clock::time_point due = Clock::now() + (batch.command_buffers.empty() ? 0ms : 3ms);
};

struct Queue {
  void* loader_data;  // A dispatchable handle points to this.
  uint32_t family;
  std::deque<Job> jobs = {};
};

struct Commands {
  uint32_t family = 0;
  std::vector<VkEvent> host_events = {};
};

struct Scheduler {
  std::mutex mutex;
  std::condition_variable changed;
  std::map<std::pair<uint32_t, uint32_t>, Queue> queues;
  Queue display{};
  std::set<VkSemaphore> timelines;
  std::set<VkSemaphore> signalled;  // Of the binary ones.
  std::map<VkCommandPool, uint32_t> pools;
  std::map<VkCommandBuffer, Commands> commands;
  VkQueue real = VK_NULL_HANDLE;
  std::mutex real_in_use;
  bool stops = false;
  std::thread worker;
};

Scheduler*& scheduler() {
  static Scheduler* current = nullptr;
  return current;
}

bool can_run(Scheduler& all, const Job& job) {
  for (const api::SemaphoreOperation& wait : job.batch.waits) {
    uint64_t reached = 0;
    const bool is_timeline = all.timelines.contains(wait.semaphore);
    if (is_timeline) {
      next<vkGetSemaphoreCounterValue>(below().device, wait.semaphore, &reached);
    }
    if (is_timeline ? reached < wait.value : !all.signalled.contains(wait.semaphore)) {
      return false;
    }
  }
  for (VkCommandBuffer buffer : job.batch.command_buffers) {
    for (VkEvent event : all.commands[buffer].host_events) {
      if (next<vkGetEventStatus>(below().device, event) != VK_EVENT_SET) {
        return false;
      }
    }
  }
  return Clock::now() >= job.due;
}

void run_now(VkQueue queue, const api::Batch& batch, VkFence fence) {
  std::array<std::vector<VkSemaphore>, 2> semaphores;
  std::array<std::vector<uint64_t>, 2> values;
  for (size_t side = 0; side < 2; ++side) {
    for (const api::SemaphoreOperation& each : side == 0 ? batch.waits : batch.signals) {
      semaphores[side].push_back(each.semaphore);
      values[side].push_back(each.value);
    }
  }
  const auto waits = static_cast<uint32_t>(batch.waits.size());
  const auto signals = static_cast<uint32_t>(batch.signals.size());
  const std::vector<VkPipelineStageFlags> stages(waits, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  const VkTimelineSemaphoreSubmitInfo timeline{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                               nullptr,
                                               waits,
                                               values[0].data(),
                                               signals,
                                               values[1].data()};
  const VkSubmitInfo info{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          &timeline,
                          waits,
                          semaphores[0].data(),
                          stages.data(),
                          static_cast<uint32_t>(batch.command_buffers.size()),
                          batch.command_buffers.data(),
                          signals,
                          semaphores[1].data()};
  const std::scoped_lock lock(scheduler()->real_in_use);
  insist(next<vkQueueSubmit>(queue, 1U, &info, fence) == VK_SUCCESS &&
             next<vkQueueWaitIdle>(queue) == VK_SUCCESS,
         "the driver works");
}

void run_first(Scheduler& all, Queue& queue, std::unique_lock<std::mutex>& lock) {
  const Job& job = queue.jobs.front();
  for (const api::SemaphoreOperation& wait : job.batch.waits) {
    all.signalled.erase(wait.semaphore);
  }
  lock.unlock();
  const bool has_work = !job.batch.command_buffers.empty();
  has_work ? copy_rows_to_device() : void();
  run_now(all.real, {job.batch.waits, job.batch.command_buffers, {}}, VK_NULL_HANDLE);
  has_work ? copy_rows_to_host() : void();
  lock.lock();
  for (const api::SemaphoreOperation& signal : job.batch.signals) {
    all.signalled.insert(signal.semaphore);
  }
  run_now(all.real, {{}, {}, job.batch.signals}, job.fence);
  if (job.then) {
    job.then(all.real);
  }
  queue.jobs.pop_front();
  all.changed.notify_all();
}

void work(Scheduler& all) {
  std::unique_lock lock(all.mutex);
  while (!all.stops) {
    bool has_run = false;
    const auto try_queue = [&](Queue& queue) {
      if (!queue.jobs.empty() && can_run(all, queue.jobs.front())) {
        run_first(all, queue, lock);
        has_run = true;
      }
    };
    try_queue(all.display);
    // The last family first, against the order in which programs tend to submit.
    std::for_each(all.queues.rbegin(), all.queues.rend(),
                  [&](auto& entry) { try_queue(entry.second); });
    if (!has_run) {
      all.changed.wait_for(lock, 500us);
    }
  }
}

void enqueue(Queue& queue, Job job) {
  Scheduler& all = *scheduler();
  const std::scoped_lock lock(all.mutex);
  for (VkCommandBuffer buffer : job.batch.command_buffers) {
    insist(all.commands[buffer].family == queue.family,
           "a command buffer is of its queue's family");
  }
  queue.jobs.push_back(std::move(job));
  all.changed.notify_all();
}

Queue& queue_of(VkQueue handle) { return *reinterpret_cast<Queue*>(handle); }

template <api::Command Which, typename Arguments, typename Info>
VkResult submit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  const Arguments arguments{queue, count, infos, fence};
  std::vector<api::Batch> batches = api::submission_of(Which, &arguments).value().batches;
  batches.resize(std::max<size_t>(batches.size(), 1));
  for (const api::Batch& batch : batches) {
    enqueue(queue_of(queue), {batch, &batch == &batches.back() ? fence : VK_NULL_HANDLE});
  }
  return VK_SUCCESS;
}

VkResult wait_for_queue(VkQueue queue) {
  std::unique_lock lock(scheduler()->mutex);
  scheduler()->changed.wait(lock, [&] { return queue_of(queue).jobs.empty(); });
  return VK_SUCCESS;
}

VkResult wait_for_device(VkDevice /*device*/) {
  for (auto& [place, queue] : scheduler()->queues) {
    wait_for_queue(reinterpret_cast<VkQueue>(&queue));
  }
  return wait_for_queue(reinterpret_cast<VkQueue>(&scheduler()->display));
}

// Lavapipe can lose a query for good if it is read while another thread submits.
template <typename... Arguments>
VkResult read_queries(Arguments... arguments) {
  const std::scoped_lock lock(scheduler()->real_in_use);
  return next<vkGetQueryPoolResults>(arguments...);
}

void get_queue(VkDevice /*device*/, uint32_t family, uint32_t index, VkQueue* queue) {
  const auto found = scheduler()->queues.find({family, index});
  insist(found != scheduler()->queues.end(), "the queue was created");
  *queue = reinterpret_cast<VkQueue>(&found->second);
}

void get_queue2(VkDevice device, const VkDeviceQueueInfo2* info, VkQueue* queue) {
  get_queue(device, info->queueFamilyIndex, info->queueIndex, queue);
}

VkResult create_pool(VkDevice device, const VkCommandPoolCreateInfo* info,
                     const VkAllocationCallbacks* allocator, VkCommandPool* pool) {
  insist(scheduler()->queues.contains({info->queueFamilyIndex, 0}), "a pool's family has a queue");
  VkCommandPoolCreateInfo real = *info;
  real.queueFamilyIndex = 0;
  const VkResult result = next<vkCreateCommandPool>(device, &real, allocator, pool);
  const std::scoped_lock lock(scheduler()->mutex);
  scheduler()->pools[*pool] = info->queueFamilyIndex;
  return result;
}

VkResult allocate_commands(VkDevice device, const VkCommandBufferAllocateInfo* info,
                           VkCommandBuffer* buffers) {
  const VkResult result = next<vkAllocateCommandBuffers>(device, info, buffers);
  const std::scoped_lock lock(scheduler()->mutex);
  for (VkCommandBuffer buffer : api::items(buffers, info->commandBufferCount)) {
    scheduler()->commands[buffer] = {scheduler()->pools.at(info->commandPool)};
  }
  return result;
}

VkResult begin_commands(VkCommandBuffer buffer, const VkCommandBufferBeginInfo* info) {
  const std::scoped_lock lock(scheduler()->mutex);
  scheduler()->commands[buffer].host_events.clear();
  return next<vkBeginCommandBuffer>(buffer, info);
}

template <typename... Rest>
void wait_events(VkCommandBuffer buffer, uint32_t count, const VkEvent* events,
                 VkPipelineStageFlags source, Rest... rest) {
  if (source == VK_PIPELINE_STAGE_HOST_BIT) {
    const std::scoped_lock lock(scheduler()->mutex);
    std::ranges::copy(api::items(events, count),
                      std::back_inserter(scheduler()->commands[buffer].host_events));
  }
  next<vkCmdWaitEvents>(buffer, count, events, source, rest...);
}

VkResult create_semaphore(VkDevice device, const VkSemaphoreCreateInfo* info,
                          const VkAllocationCallbacks* allocator, VkSemaphore* semaphore) {
  const VkResult result = next<vkCreateSemaphore>(device, info, allocator, semaphore);
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(info);
  const std::scoped_lock lock(scheduler()->mutex);
  scheduler()->signalled.erase(*semaphore);
  scheduler()->timelines.erase(*semaphore);
  if (type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
    scheduler()->timelines.insert(*semaphore);
  }
  return result;
}

}  // namespace

void start_queues(const VkDeviceCreateInfo& info) {
  Scheduler& all = *(scheduler() = new Scheduler);
  void* loader_data = api::load<void*>(below().device);
  for (const VkDeviceQueueCreateInfo& wanted :
       api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)) {
    const uint32_t family = wanted.queueFamilyIndex;
    const uint32_t there = look().name == nullptr            ? (family == 0 ? 1 : 0)
                           : family < look().families.size() ? look().families[family].queueCount
                                                             : 0;
    for (uint32_t index = 0; index < wanted.queueCount; ++index) {
      insist(index < there &&
                 all.queues.emplace(std::pair(family, index), Queue{loader_data, family}).second,
             "each queue exists, and is asked for once");
    }
  }
  next<vkGetDeviceQueue>(below().device, 0U, 0U, &all.real);
  api::store(all.real, loader_data);
  all.worker = std::thread(work, std::ref(all));
}

void stop_queues() {
  {
    const std::scoped_lock lock(scheduler()->mutex);
    scheduler()->stops = true;
  }
  scheduler()->worker.join();
  delete std::exchange(scheduler(), nullptr);
}

void signal_late(VkSemaphore semaphore, VkFence fence) {
  Job job{{}, fence};
  job.batch.signals.assign(semaphore != VK_NULL_HANDLE ? 1 : 0, {semaphore, 0});
  enqueue(scheduler()->display, std::move(job));
}

VkResult present_in_turn(VkQueue queue, const VkPresentInfoKHR& info) {
  std::promise<VkResult> result;
  Job job;
  for (VkSemaphore semaphore : api::items(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    job.batch.waits.push_back({semaphore, 0});
  }
  job.then = [&](VkQueue real) {
    VkPresentInfoKHR waited = info;
    waited.waitSemaphoreCount = 0;
    result.set_value(next<vkQueuePresentKHR>(real, &waited));
  };
  enqueue(queue_of(queue), std::move(job));
  wait_for_queue(queue);
  return result.get_future().get();
}

PFN_vkVoidFunction queue_function(api::Command command) {
  namespace args = api::args;
  switch (command) {
    case vkAllocateCommandBuffers: return erased(allocate_commands);
    case vkBeginCommandBuffer: return erased(begin_commands);
    case vkCmdWaitEvents: return erased(PFN_vkCmdWaitEvents{wait_events});
    case vkCreateCommandPool: return erased(create_pool);
    case vkCreateSemaphore: return erased(create_semaphore);
    case vkDeviceWaitIdle: return erased(wait_for_device);
    case vkGetDeviceQueue: return erased(get_queue);
    case vkGetDeviceQueue2: return erased(get_queue2);
    case vkGetQueryPoolResults: return erased(PFN_vkGetQueryPoolResults{read_queries});
    case vkQueueSubmit: return erased(submit<vkQueueSubmit, args::vkQueueSubmit, VkSubmitInfo>);
    case vkQueueSubmit2: return erased(submit<vkQueueSubmit2, args::vkQueueSubmit2, VkSubmitInfo2>);
    case vkQueueWaitIdle: return erased(wait_for_queue);
    // The driver must not see these queues.
    case vkQueueBeginDebugUtilsLabelEXT:
    case vkQueueEndDebugUtilsLabelEXT:
    case vkQueueInsertDebugUtilsLabelEXT:
    case vkSetDebugUtilsObjectNameEXT: return erased(+[] { return VK_SUCCESS; });
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
