#include "vk_common/batch_scheduler.h"

#include <set>
#include <utility>

namespace vkreel::common {

void BatchScheduler::observe_semaphores(api::Command command, const void* arguments) {
  command = api::describe(command).canonical;
  if (command == api::Command::vkCreateSemaphore) {
    const auto& call = api::as<api::args::vkCreateSemaphore>(arguments);
    for (VkSemaphore semaphore : api::items(call.pSemaphore, 1)) {
      const std::optional<uint64_t> value = initial_timeline_value(call.pCreateInfo);
      semaphores_[api::handle_value(semaphore)] =
          std::make_shared<Counter>(value ? Counter{*value, semaphore} : Counter{});
    }
  } else if (command == api::Command::vkSignalSemaphore) {
    for (const auto& info :
         api::items(api::as<api::args::vkSignalSemaphore>(arguments).pSignalInfo, 1)) {
      signal(info.semaphore, info.value);
    }
  }
}

void BatchScheduler::observe_events(api::Command command, const void* arguments) {
  using enum api::Command;
  using enum Operation::Kind;
  namespace args = api::args;
  const auto record = [&](Operation::Kind kind, VkEvent event) {
    // Every vkCmd* call starts with its command buffer.
    recorded_events_[api::handle_value(api::load<VkCommandBuffer>(arguments))].push_back(
        {kind, counter_of(event), 1});
  };
  switch (command = api::describe(command).canonical) {
    case vkCreateEvent:
      for (VkEvent event : api::items(api::as<args::vkCreateEvent>(arguments).pEvent, 1)) {
        events_.erase(api::handle_value(event));
      }
      break;
    case vkSetEvent: set_event(api::as<args::vkSetEvent>(arguments).event, true); break;
    case vkResetEvent: set_event(api::as<args::vkResetEvent>(arguments).event, false); break;
    case vkCmdSetEvent: record(Signal, api::as<args::vkCmdSetEvent>(arguments).event); break;
    case vkCmdSetEvent2: record(Signal, api::as<args::vkCmdSetEvent2>(arguments).event); break;
    case vkCmdResetEvent: record(Reset, api::as<args::vkCmdResetEvent>(arguments).event); break;
    case vkCmdResetEvent2: record(Reset, api::as<args::vkCmdResetEvent2>(arguments).event); break;
    case vkCmdWaitEvents:
    case vkCmdWaitEvents2:
      for (VkEvent event : events_awaited_from_host(command, arguments)) {
        record(Wait, event);
      }
      break;
    case vkBeginCommandBuffer:
      recorded_events_.erase(
          api::handle_value(api::as<args::vkBeginCommandBuffer>(arguments).commandBuffer));
      break;
    case vkCmdExecuteCommands: {
      const auto& call = api::as<args::vkCmdExecuteCommands>(arguments);
      for (VkCommandBuffer secondary : api::items(call.pCommandBuffers, call.commandBufferCount)) {
        if (secondary != call.commandBuffer &&
            recorded_events_.contains(api::handle_value(secondary))) {
          append_events(recorded_events_[api::handle_value(call.commandBuffer)], secondary);
        }
      }
      break;
    }
    default: break;
  }
}

void BatchScheduler::forget(uint64_t handle, api::HandleType type) {
  const auto forget_in = [&](auto& objects, api::HandleType own) {
    if (type == own || type == api::HandleType::Unknown) {
      objects.erase(handle);
    }
  };
  forget_in(semaphores_, api::HandleType::VkSemaphore);
  forget_in(events_, api::HandleType::VkEvent);
  forget_in(recorded_events_, api::HandleType::VkCommandBuffer);
}

BatchScheduler::Counter* BatchScheduler::find(VkSemaphore semaphore) const {
  const auto found = semaphores_.find(api::handle_value(semaphore));
  return found != semaphores_.end() ? found->second.get() : nullptr;
}

const std::shared_ptr<BatchScheduler::Counter>& BatchScheduler::counter_of(VkEvent event) {
  std::shared_ptr<Counter>& counter = events_[api::handle_value(event)];
  if (!counter) {
    counter = std::make_shared<Counter>();
  }
  return counter;
}

void BatchScheduler::append_events(std::vector<Operation>& operations,
                                   VkCommandBuffer commands) const {
  // Nested secondary command buffers could double the list at every level.
  constexpr size_t kMostOperations = size_t{1} << 16U;
  const auto found = recorded_events_.find(api::handle_value(commands));
  if (found != recorded_events_.end() && operations.size() < kMostOperations) {
    operations.insert(operations.end(), found->second.begin(), found->second.end());
  }
}

void BatchScheduler::signal(VkSemaphore semaphore, uint64_t value) {
  if (Counter* counter = find(semaphore)) {
    if (counter->timeline == VK_NULL_HANDLE) {
      value = ++counter->signals;
      counter->is_unwaited = counter->is_from_outside = true;
    }
    counter->reached = std::max(counter->reached, value);
    run_ready();
  }
}

void BatchScheduler::set_event(VkEvent event, bool is_set) {
  counter_of(event)->reached = is_set ? 1 : 0;
  run_ready();
}

void BatchScheduler::mark_shared(VkSemaphore semaphore) {
  if (Counter* counter = find(semaphore)) {
    counter->is_shared = true;
  }
}

BatchScheduler::Accepted BatchScheduler::add(BatchId id, const Batch& batch,
                                             std::function<void()> on_run) {
  std::vector<Operation>& operations =
      blocked_[id.queue].emplace_back(QueuedBatch{id.number, std::move(on_run)}).operations;
  const auto accept = [&](Operation::Kind kind, const SemaphoreOperation& operation) {
    const auto found = semaphores_.find(api::handle_value(operation.semaphore));
    if (found == semaphores_.end()) {
      return false;
    }
    Counter& counter = *found->second;
    uint64_t value = operation.value;
    if (counter.timeline == VK_NULL_HANDLE) {
      // A binary wait is for the latest signal, which Vulkan requires to be submitted already.
      const bool signals = kind == Operation::Kind::Signal;
      if (signals ? counter.is_shared && counter.is_unwaited : !counter.is_unwaited) {
        return false;
      }
      value = counter.signals += signals ? 1 : 0;
      counter.is_unwaited = signals;
      counter.is_from_outside = false;
    }
    operations.push_back({kind, found->second, value});
    return true;
  };
  Accepted accepted;
  for (const SemaphoreOperation& wait : batch.waits) {
    accepted.waits.push_back(accept(Operation::Kind::Wait, wait));
  }
  for (VkCommandBuffer commands : batch.command_buffers) {
    append_events(operations, commands);
  }
  for (const SemaphoreOperation& each : batch.signals) {
    accepted.signals.push_back(accept(Operation::Kind::Signal, each));
  }
  return accepted;
}

// Returns whether the batch has got to its end.
bool BatchScheduler::advance(QueuedBatch& batch) {
  for (; batch.next < batch.operations.size(); ++batch.next) {
    const Operation& operation = batch.operations[batch.next];
    uint64_t& reached = operation.counter->reached;
    if (operation.blocks()) {
      return false;
    }
    reached = operation.kind == Operation::Kind::Reset ? 0 : std::max(reached, operation.value);
  }
  return true;
}

void BatchScheduler::run_ready() {
  for (bool has_moved = true; std::exchange(has_moved, false);) {
    for (auto queue = blocked_.begin(); queue != blocked_.end();) {
      std::deque<QueuedBatch>& batches = queue->second;
      const size_t before = batches.front().next;
      const bool can_run = advance(batches.front());
      has_moved |= can_run || batches.front().next != before;
      if (!can_run) {
        ++queue;
        continue;
      }
      // on_run may throw, so the batch is taken off first.
      const std::function<void()> on_run = std::move(batches.front().on_run);
      batches.pop_front();
      queue = batches.empty() ? blocked_.erase(queue) : queue;
      if (on_run) {
        on_run();
      }
    }
  }
}

bool BatchScheduler::is_blocked(BatchId id) const {
  const auto found = blocked_.find(id.queue);
  return found != blocked_.end() && found->second.front().number <= id.number;
}

BatchId BatchScheduler::last_blocked(uint64_t queue) const {
  const auto found = blocked_.find(queue);
  return {queue, found != blocked_.end() ? found->second.back().number : 0};
}

bool BatchScheduler::last_batch_waits(uint64_t queue) const {
  const auto found = blocked_.find(queue);
  return found != blocked_.end() &&
         std::ranges::any_of(found->second.back().operations, &Operation::blocks);
}

bool BatchScheduler::will_reach(VkSemaphore timeline, uint64_t value) const {
  const Counter* counter = find(timeline);
  return counter != nullptr && counter->reached >= value;
}

bool BatchScheduler::has_unwaited_outside_signal(VkSemaphore semaphore) const {
  const Counter* counter = find(semaphore);
  return counter != nullptr && counter->is_from_outside;
}

bool BatchScheduler::was_forced(VkSemaphore timeline, uint64_t value) const {
  const Counter* counter = find(timeline);
  return counter != nullptr && counter->forced >= std::max<uint64_t>(value, 1);
}

// Follows the wait at the front of the queue, through the blocked batches that would satisfy it, to
// a wait that nothing will satisfy.
const BatchScheduler::Operation& BatchScheduler::first_cause(uint64_t queue) const {
  for (std::set<uint64_t> visited{queue};;) {
    const QueuedBatch& front = blocked_.at(queue).front();
    const Operation& wait = front.operations.at(front.next);
    const auto satisfies = [&](const QueuedBatch& batch) {
      return std::ranges::any_of(batch.operations, [&](const Operation& other) {
        return other.kind == Operation::Kind::Signal && other.counter == wait.counter &&
               other.value >= wait.value;
      });
    };
    const auto source = std::ranges::find_if(blocked_, [&](const auto& entry) {
      return !visited.contains(entry.first) && std::ranges::any_of(entry.second, satisfies);
    });
    if (source == blocked_.end()) {
      return wait;
    }
    visited.insert(queue = source->first);
  }
}

size_t BatchScheduler::unblock(const std::function<bool(BatchId)>& is_chosen, const Force& force) {
  for (size_t signals = 0;; ++signals) {
    run_ready();
    const auto chosen = std::ranges::find_if(blocked_, [&](const auto& entry) {
      return is_chosen({entry.first, entry.second.front().number});
    });
    if (chosen == blocked_.end()) {
      return signals;
    }
    const Operation& wait = first_cause(chosen->first);
    if (force && wait.counter->timeline != VK_NULL_HANDLE) {
      force(wait.counter->timeline, wait.counter->reached, wait.value);
    }
    wait.counter->reached = wait.counter->forced = wait.value;
  }
}

}  // namespace vkreel::common
