#include "tests/layers/disguise/queues.h"

#include <condition_variable>
#include <deque>
#include <map>
#include <set>
#include <thread>

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/host_access.h"
#include "tests/layers/disguise/resources.h"

namespace vkreel::test::disguise {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto kDelay = 3ms;
constexpr auto kPollInterval = 500us;  // The layer polls for signals from the host.

struct Job {
  common::Batch batch;
  VkFence fence = VK_NULL_HANDLE;
  DriverWork work = {};
  Clock::time_point due = {};
};

struct Queue {
  void* loader_data;  // A dispatchable handle points to this.
  uint32_t family;
  VkQueueFlags abilities;
  std::deque<Job> jobs = {};
};

struct Commands {
  uint32_t family = 0;
  std::vector<VkEvent> host_events = {};
};

struct Scheduler {
  VkDevice device = VK_NULL_HANDLE;
  std::mutex mutex;
  std::condition_variable changed;
  std::map<std::pair<uint32_t, uint32_t>, Queue> queues;
  Queue display{};
  std::set<VkSemaphore> timelines;
  std::set<VkSemaphore> signalled;  // The signalled binary semaphores.
  std::map<VkCommandPool, uint32_t> pools;
  std::map<VkCommandBuffer, Commands> commands;
  VkQueue real = VK_NULL_HANDLE;
  std::mutex real_in_use;
  size_t pending_jobs = 0;
  bool stops = false;
  std::thread worker;
};

namespace {

Scheduler& scheduler(const void* handle) { return *below(handle).scheduler; }

bool can_run(Scheduler& all, const Job& job) {
  for (const common::SemaphoreOperation& wait : job.batch.waits) {
    uint64_t reached = 0;
    const bool is_timeline = all.timelines.contains(wait.semaphore);
    if (is_timeline) {
      next<vkGetSemaphoreCounterValue>(all.device, wait.semaphore, &reached);
    }
    if (is_timeline ? reached < wait.value : !all.signalled.contains(wait.semaphore)) {
      return false;
    }
  }
  for (VkCommandBuffer buffer : job.batch.command_buffers) {
    for (VkEvent event : all.commands[buffer].host_events) {
      if (next<vkGetEventStatus>(all.device, event) != VK_EVENT_SET) {
        return false;
      }
    }
  }
  return Clock::now() >= job.due;
}

void run_now(Scheduler& all, const common::Batch& batch, VkFence fence) {
  std::array<std::vector<VkSemaphore>, 2> semaphores;
  std::array<std::vector<uint64_t>, 2> values;
  for (size_t side = 0; side < 2; ++side) {
    for (const common::SemaphoreOperation& each : side == 0 ? batch.waits : batch.signals) {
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
  const std::scoped_lock lock(all.real_in_use);
  insist(next<vkQueueSubmit>(all.real, 1U, &info, fence) == VK_SUCCESS &&
             next<vkQueueWaitIdle>(all.real) == VK_SUCCESS,
         "the driver works");
}

void run_first(Scheduler& all, Queue& queue, std::unique_lock<std::mutex>& lock) {
  const Job& job = queue.jobs.front();
  for (const common::SemaphoreOperation& wait : job.batch.waits) {
    all.signalled.erase(wait.semaphore);
  }
  lock.unlock();
  const bool has_work = !job.batch.command_buffers.empty();
  has_work ? copy_rows_to_device() : void();
  run_now(all, {job.batch.waits, job.batch.command_buffers, {}}, VK_NULL_HANDLE);
  has_work ? copy_rows_to_host() : void();
  if (job.work) {
    const std::scoped_lock in_use(all.real_in_use);
    job.work(all.real);
  }
  lock.lock();
  for (const common::SemaphoreOperation& signal : job.batch.signals) {
    all.signalled.insert(signal.semaphore);
  }
  run_now(all, {{}, {}, job.batch.signals}, job.fence);
  queue.jobs.pop_front();
  --all.pending_jobs;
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
    // Run the last family first, which is the opposite of the order in which programs tend to
    // submit.
    std::for_each(all.queues.rbegin(), all.queues.rend(),
                  [&](auto& entry) { try_queue(entry.second); });
    if (!has_run) {
      all.changed.wait_for(lock, kPollInterval);
    }
    all.changed.wait(lock, [&] { return all.stops || all.pending_jobs > 0; });
  }
}

void enqueue(Queue& queue, Job job) {
  Scheduler& all = scheduler(&queue);
  const std::scoped_lock lock(all.mutex);
  for (VkCommandBuffer buffer : job.batch.command_buffers) {
    insist(all.commands[buffer].family == queue.family,
           "a command buffer is of its queue's family");
  }
  queue.jobs.push_back(std::move(job));
  ++all.pending_jobs;
  all.changed.notify_all();
}

Queue& queue_of(VkQueue handle) { return *reinterpret_cast<Queue*>(handle); }

template <api::Command Which, typename Arguments, typename Info>
VkResult submit(VkQueue queue, uint32_t count, const Info* infos, VkFence fence) {
  const Arguments arguments{queue, count, infos, fence};
  std::vector<common::Batch> batches = common::submission_of(Which, &arguments).value().batches;
  batches.resize(std::max<size_t>(batches.size(), 1));
  for (const common::Batch& batch : batches) {
    run_late(queue, batch, &batch == &batches.back() ? fence : VK_NULL_HANDLE, {});
  }
  return VK_SUCCESS;
}

VkResult wait_for_queue(VkQueue queue) {
  Scheduler& all = scheduler(queue);
  std::unique_lock lock(all.mutex);
  all.changed.wait(lock, [&] { return queue_of(queue).jobs.empty(); });
  return VK_SUCCESS;
}

VkResult wait_for_device(VkDevice device) {
  Scheduler& all = scheduler(device);
  std::unique_lock lock(all.mutex);
  all.changed.wait(lock, [&] { return all.pending_jobs == 0; });
  return VK_SUCCESS;
}

VkResult read_queries(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count,
                      size_t size, void* data, VkDeviceSize stride, VkQueryResultFlags flags) {
  Scheduler& all = scheduler(device);
  const auto read = [&](VkQueryResultFlags how) {
    // Lavapipe can lose a query for good if it is read while another thread submits.
    const std::scoped_lock lock(all.real_in_use);
    return next<vkGetQueryPoolResults>(device, pool, first, count, size, data, stride, how);
  };
  const auto is_busy = [&] {
    const std::scoped_lock lock(all.mutex);
    return all.pending_jobs > 0;
  };
  // The driver would wait only for work that it has received, not for batches that the layer holds.
  while ((flags & VK_QUERY_RESULT_WAIT_BIT) != 0 && is_busy() &&
         read(flags & VK_QUERY_RESULT_64_BIT) == VK_NOT_READY) {
    std::this_thread::sleep_for(kPollInterval);
  }
  return read(flags);
}

void get_queue(VkDevice device, uint32_t family, uint32_t index, VkQueue* queue) {
  const auto found = scheduler(device).queues.find({family, index});
  insist(found != scheduler(device).queues.end(), "the queue was created");
  *queue = reinterpret_cast<VkQueue>(&found->second);
}

void get_queue2(VkDevice device, const VkDeviceQueueInfo2* info, VkQueue* queue) {
  get_queue(device, info->queueFamilyIndex, info->queueIndex, queue);
}

VkResult create_pool(VkDevice device, const VkCommandPoolCreateInfo* info,
                     const VkAllocationCallbacks* allocator, VkCommandPool* pool) {
  insist(scheduler(device).queues.contains({info->queueFamilyIndex, 0}),
         "a pool's family has a queue");
  VkCommandPoolCreateInfo real = *info;
  real.queueFamilyIndex = 0;
  const VkResult result = next<vkCreateCommandPool>(device, &real, allocator, pool);
  const std::scoped_lock lock(scheduler(device).mutex);
  scheduler(device).pools[*pool] = info->queueFamilyIndex;
  return result;
}

VkResult allocate_commands(VkDevice device, const VkCommandBufferAllocateInfo* info,
                           VkCommandBuffer* buffers) {
  const VkResult result = next<vkAllocateCommandBuffers>(device, info, buffers);
  const std::scoped_lock lock(scheduler(device).mutex);
  for (VkCommandBuffer buffer : api::items(buffers, info->commandBufferCount)) {
    scheduler(device).commands[buffer] = {scheduler(device).pools.at(info->commandPool)};
  }
  return result;
}

VkResult begin_commands(VkCommandBuffer buffer, const VkCommandBufferBeginInfo* info) {
  const std::scoped_lock lock(scheduler(buffer).mutex);
  scheduler(buffer).commands[buffer].host_events.clear();
  return next<vkBeginCommandBuffer>(buffer, info);
}

template <api::Command Which, typename Arguments, typename... Rest>
void wait_events(VkCommandBuffer buffer, Rest... rest) {
  const Arguments arguments{buffer, rest...};
  for (VkEvent event : common::events_awaited_from_host(Which, &arguments)) {
    const std::scoped_lock lock(scheduler(buffer).mutex);
    scheduler(buffer).commands[buffer].host_events.push_back(event);
  }
  next<Which>(buffer, rest...);
}

VkResult create_semaphore(VkDevice device, const VkSemaphoreCreateInfo* info,
                          const VkAllocationCallbacks* allocator, VkSemaphore* semaphore) {
  const VkResult result = next<vkCreateSemaphore>(device, info, allocator, semaphore);
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(info);
  const std::scoped_lock lock(scheduler(device).mutex);
  scheduler(device).signalled.erase(*semaphore);
  scheduler(device).timelines.erase(*semaphore);
  if (type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
    scheduler(device).timelines.insert(*semaphore);
  }
  return result;
}

// A sync file carries a signal into a semaphore, or out of it.
VkResult import_semaphore(VkDevice device, const VkImportSemaphoreFdInfoKHR* info) {
  const VkResult result = next<vkImportSemaphoreFdKHR>(device, info);
  if (result == VK_SUCCESS) {
    const std::scoped_lock lock(scheduler(device).mutex);
    scheduler(device).signalled.insert(info->semaphore);
  }
  return result;
}

VkResult export_semaphore(VkDevice device, const VkSemaphoreGetFdInfoKHR* info, int* file) {
  if (info->handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT) {
    Scheduler& all = scheduler(device);
    std::unique_lock lock(all.mutex);
    all.changed.wait(lock, [&] { return all.signalled.erase(info->semaphore) > 0; });
  }
  return next<vkGetSemaphoreFdKHR>(device, info, file);
}

}  // namespace

void start_queues(VkPhysicalDevice gpu, VkDevice device, const VkDeviceCreateInfo& info) {
  Scheduler& all = *(below(device).scheduler = std::make_shared<Scheduler>());
  all.device = device;
  void* loader_data = all.display.loader_data = api::load<void*>(device);
  const auto families = queue_families(gpu);
  for (const VkDeviceQueueCreateInfo& wanted :
       api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)) {
    const uint32_t family = wanted.queueFamilyIndex;
    insist(family < families.size() && wanted.queueCount <= families[family].queueCount,
           "each queue exists");
    for (uint32_t index = 0; index < wanted.queueCount; ++index) {
      const Queue queue{loader_data, family, families[family].queueFlags};
      insist(all.queues.emplace(std::pair(family, index), queue).second,
             "each queue is asked for once");
    }
  }
  next<vkGetDeviceQueue>(device, 0U, 0U, &all.real);
  api::store(all.real, loader_data);
  all.worker = std::thread(work, std::ref(all));
}

void stop_queues(VkDevice device) {
  Scheduler& all = scheduler(device);
  {
    const std::scoped_lock lock(all.mutex);
    all.stops = true;
  }
  all.changed.notify_all();
  all.worker.join();
  below(device).scheduler.reset();
}

VkQueueFlags abilities_of(VkQueue queue) { return queue_of(queue).abilities; }

void run_late(VkQueue queue, const common::Batch& batch, VkFence fence, DriverWork work) {
  forget_recent_pages();
  const auto delay = work || !batch.command_buffers.empty() ? kDelay : 0ms;
  enqueue(queue_of(queue), {batch, fence, std::move(work), Clock::now() + delay});
}

void signal_late(VkDevice device, VkSemaphore semaphore, VkFence fence) {
  Job job{{}, fence};
  job.batch.signals.assign(semaphore != VK_NULL_HANDLE ? 1 : 0, {semaphore, 0});
  enqueue(scheduler(device).display, std::move(job));
}

VkResult present_in_turn(VkQueue queue, const VkPresentInfoKHR& info) {
  VkResult result = VK_SUCCESS;
  Job job;
  for (VkSemaphore semaphore : api::items(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    job.batch.waits.push_back({semaphore, 0});
  }
  job.work = [&](VkQueue real) {
    VkPresentInfoKHR waited = info;
    waited.waitSemaphoreCount = 0;
    result = next<vkQueuePresentKHR>(real, &waited);
  };
  enqueue(queue_of(queue), std::move(job));
  wait_for_queue(queue);
  return result;
}

PFN_vkVoidFunction queue_function(api::Command command) {
  namespace args = api::args;
  switch (command) {
    case vkAllocateCommandBuffers: return erased(allocate_commands);
    case vkBeginCommandBuffer: return erased(begin_commands);
    case vkCmdWaitEvents:
      return erased(PFN_vkCmdWaitEvents{wait_events<vkCmdWaitEvents, args::vkCmdWaitEvents>});
    case vkCmdWaitEvents2:
      return erased(PFN_vkCmdWaitEvents2{wait_events<vkCmdWaitEvents2, args::vkCmdWaitEvents2>});
    case vkCreateCommandPool: return erased(create_pool);
    case vkCreateSemaphore: return erased(create_semaphore);
    case vkDeviceWaitIdle: return erased(wait_for_device);
    case vkGetDeviceQueue: return erased(get_queue);
    case vkGetDeviceQueue2: return erased(get_queue2);
    case vkGetQueryPoolResults: return erased(read_queries);
    case vkGetSemaphoreFdKHR: return erased(export_semaphore);
    case vkImportSemaphoreFdKHR: return erased(import_semaphore);
    case vkQueueSubmit: return erased(submit<vkQueueSubmit, args::vkQueueSubmit, VkSubmitInfo>);
    case vkQueueSubmit2: return erased(submit<vkQueueSubmit2, args::vkQueueSubmit2, VkSubmitInfo2>);
    case vkQueueWaitIdle: return erased(wait_for_queue);
    // The driver must not see these queues.
    case vkQueueBeginDebugUtilsLabelEXT:
    case vkQueueEndDebugUtilsLabelEXT:
    case vkQueueInsertDebugUtilsLabelEXT:
    case vkSetDebugUtilsObjectNameEXT:
    case vkSetDebugUtilsObjectTagEXT: return erased(+[] { return VK_SUCCESS; });
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
