// One pass through the trace, up to the end of the range. A kept call makes the objects that it
// names needed, and they bring the earlier calls that made them.
#include "replay/addresses/arguments.h"
#include "replay/portability/fields.h"
#include "replay/trim/snapshot_planner.h"
#include "replay/trim/sync_tracker.h"
#include "trace_format/api/command_set.h"
#include "trace_format/container/unpack_ahead.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

// Each further pass keeps the submits that the last one missed: a top-level structure's build, its
// bottom level's compaction, and that one's build.
constexpr size_t kMostPasses = 6;

bool accesses_nothing(api::Command command) {
  static const api::CommandSet plain([](const api::CommandInfo& info) {
    return !info.runs_shaders() && info.canonical != vkCmdEndRenderPass &&
           info.canonical != vkCmdEndRendering &&
           std::ranges::all_of(api::structs[info.arguments].fields.subspan(1), api::is_plain);
  });
  return plain.contains(command);
}

class Planner {
 public:
  Planner(const TrimScope& outline, const std::set<CallNumber>& producers, TrimPlan& plan)
      : scope_(outline), producers_(producers), plan_(plan) {}

  const std::set<CallNumber>& run(const trace::Trace& trace, const ProgressCallback& reached) {
    trace::UnpackAhead chunks(trace);
    ByteBuffer records;
    trace::Reader reader(trace, [&](size_t /*chunk*/) { return chunks.next(records); });
    bool is_in_range = false;
    while (const trace::Event* event = reader.next()) {
      const auto* call = std::get_if<trace::Call>(event);
      if (call == nullptr) {
        take(*event, is_in_range);
        continue;
      }
      reached(call->number);
      is_in_range = call->number >= scope_.first_call;
      if (call->number == scope_.first_call) {
        objects_.begin_range();
        snapshots_.start_snapshot(call->number);
        unread_ = addressed_;
      }
      if (call->has_arguments) {
        observe(*call, reader, is_in_range || scope_.forced_calls.contains(call->number));
      }
      if (call->number == scope_.last_call) {
        break;
      }
    }
    return snapshots_.required_submits();
  }

 private:
  void take(const trace::Event& event, bool is_in_range) {
    if (const auto* write = std::get_if<const fb::HostWrite*>(&event)) {
      snapshots_.observe(**write, is_in_range);
    } else if (const auto* state = std::get_if<const fb::ObjectState*>(&event)) {
      snapshots_.observe(**state);
    } else if (const auto* mark = std::get_if<const fb::QueueMark*>(&event);
               mark != nullptr && is_in_range) {
      marks_.insert((*mark)->mark());
    } else if (const auto* result = std::get_if<const fb::DeviceWrite*>(&event);
               result != nullptr && is_in_range) {
      if (((*result)->after_mark() == 0 || marks_.contains((*result)->after_mark())) &&
          snapshots_.keep_device_write(**result)) {
        plan_.checked_device_writes.insert(device_writes_);
      }
      ++device_writes_;
    }
  }

  void observe(const trace::Call& call, trace::Reader& reader, bool is_kept) {
    const api::Command command = call.info().canonical;
    if (call.info().order == api::Order::Recorded || command == vkBeginCommandBuffer ||
        command == vkEndCommandBuffer) {
      record(call, reader, is_kept);
    } else if (const codec::Decoded* decoded = reader.decode(call)) {
      observe_host_call(call, *decoded, is_kept);
    }
  }

  void record(const trace::Call& call, trace::Reader& reader, bool is_kept) {
    const ObjectPtr buffer =
        call.arguments.size() >= sizeof(ObjectId)
            ? objects_.find(api::load<ObjectId>(call.arguments.data()), HandleType::VkCommandBuffer)
            : nullptr;
    if (buffer && call.command == vkBeginCommandBuffer) {
      buffer->state<CommandBuffer>().recording = std::make_shared<Recording>(Recording{++serials_});
    }
    // A command outside a recording still needs what it names.
    std::optional<Recording> stray;
    Recording* open = buffer ? buffer->state<CommandBuffer>().recording.get() : nullptr;
    Recording& recording =
        open != nullptr && !open->has_ended ? *open : stray.emplace(Recording{++serials_});
    if (recording.calls.empty() || recording.calls.back().end != call.number) {
      recording.calls.push_back({call.number, 0});
    }
    recording.calls.back().end = call.number + 1;
    recording.has_ended = call.command == vkEndCommandBuffer;
    if (const codec::Decoded* decoded =
            accesses_nothing(call.command) ? nullptr : reader.decode(call)) {
      add_accesses(objects_, call, decoded->value, recording);
      for (const codec::HandleUse& use : decoded->handles) {
        const ObjectPtr& object = objects_.find(use);
        if (object && object != buffer &&
            std::exchange(object->last_recording, recording.serial) != recording.serial) {
          recording.named_objects.push_back(object);
        }
      }
    }
    if (is_kept || recording.is_kept) {
      objects_.keep(buffer);
      keep(recording);
    }
  }

  void keep(Recording& recording) {
    recording.is_kept = true;
    for (const Range calls : recording.calls) {
      plan_.calls.add(calls);
    }
    for (const ObjectPtr& object : recording.named_objects) {
      objects_.keep(object);
    }
    recording.calls.clear();
    recording.named_objects.clear();
    while (recording.kept_accesses < recording.accesses.size()) {
      const ResourceAccess& effect = recording.accesses[recording.kept_accesses++];
      if (effect.kind == ResourceAccess::Kind::BindSet) {
        descriptors_.keep(*effect.object);
      } else if (effect.kind == ResourceAccess::Kind::Execute) {
        keep(*effect.secondary);
      }
    }
  }

  // Without this call, a needed command buffer might not be ready for its next recording.
  void reset_recording(const ObjectPtr& buffer, CallNumber call) {
    const auto recording = buffer ? std::move(buffer->state<CommandBuffer>().recording) : nullptr;
    if (recording && scope_.forced_calls.contains(call) &&
        scope_.finding_objects.contains(buffer->id)) {
      keep(*recording);
    }
    if (recording && recording->is_kept && !is_other_fault(call)) {
      plan_.keep(call);
    }
  }

  bool is_other_fault(CallNumber call) const {
    return scope_.is_about_finding() && scope_.faulty_calls.contains(call);
  }

  void observe_host_call(const trace::Call& call, const codec::Decoded& decoded, bool is_kept) {
    const api::Command command = call.info().canonical;
    const bool took_effect =
        (call.returned || call.info().order == api::Order::OnEntry) &&
        (call.status() >= 0 || command == vkQueuePresentKHR || call.info().outputs_survive_errors);
    if (took_effect && call.info().has_outputs) {
      objects_.add_outputs(call, decoded);
    }
    if (is_kept) {
      plan_.keep(call.number);
      objects_.keep_inputs(decoded);
    }
    if (synchronises(command)) {
      synchronise(call, decoded, is_kept,
                  took_effect && call.status() != VK_TIMEOUT && call.status() != VK_NOT_READY);
    }
    if (!took_effect || decoded.handles.empty()) {
      return;
    }
    objects_.note_setup(call, decoded);
    resources_.observe(call, decoded);
    descriptors_.observe(call, decoded, is_kept);
    sync_.observe_creation(command, decoded.value);
    if (call.info().destroys() || command == vkResetDescriptorPool) {
      objects_.note_destroy(call, decoded);
    } else if (addresses::returns_address(command)) {
      note_address(call, decoded);
    } else if (is_host_access(command)) {
      const auto recording = std::make_shared<Recording>();
      add_accesses(objects_, call, decoded.value, *recording);
      begin_work(call, is_kept, nullptr);
      snapshots_.run({&recording, 1});
    } else if (command == vkResetCommandBuffer) {
      reset_recording(objects_.find(decoded.handles[0].id, HandleType::VkCommandBuffer),
                      call.number);
    } else if (const ObjectPtr pool = objects_.find(decoded.handles.back());
               pool && command == vkResetCommandPool) {
      for (const ObjectId id : pool->children) {
        reset_recording(objects_.find(id, HandleType::VkCommandBuffer), call.number);
      }
    }
  }

  void synchronise(const trace::Call& call, const codec::Decoded& decoded, bool is_kept,
                   bool took_effect) {
    const auto submission = common::submission_of(call.command, decoded.value);
    const bool follows = took_effect && (submission || !is_other_fault(call.number)) &&
                         sync_.uses_kept_object(call, decoded);
    if (is_kept || follows || scope_.waited_submits.contains(call.number)) {
      plan_.keep(call.number);
      sync_.keep_objects(call, decoded);
      if (submission && call.number < scope_.first_call) {
        plan_.submits_with_sync.insert(call.number);
      }
    }
    if (!took_effect) {
      return;
    }
    sync_.observe(call, decoded);
    if (call.command == vkQueueBindSparse) {
      bind_sparse(call, decoded);
    } else if (submission) {
      submit(call, *submission, is_kept);
    } else if (call.command == vkQueuePresentKHR && call.frame >= scope_.frames.first &&
               call.number >= scope_.first_call) {
      present(call, api::as<args::vkQueuePresentKHR>(decoded.value));
    }
  }

  void begin_work(const trace::Call& call, bool is_kept, const ObjectPtr& queue,
                  bool is_producer = false) {
    if (is_kept && call.number < scope_.first_call) {
      snapshots_.start_snapshot(call.number);
      unread_ = addressed_;
    }
    snapshots_.begin_work({call.number, is_kept, queue, is_producer});
  }

  void submit(const trace::Call& call, const common::Submission& submission, bool is_wanted) {
    const ObjectPtr queue = objects_.find(codec::id_of(submission.queue), HandleType::VkQueue);
    const bool is_kept = is_wanted || producers_.contains(call.number);
    std::vector<std::shared_ptr<Recording>> recordings;
    for (const common::Batch& batch : submission.batches) {
      for (VkCommandBuffer handle : batch.command_buffers) {
        const ObjectPtr& buffer = objects_.find(codec::id_of(handle), HandleType::VkCommandBuffer);
        objects_.keep(is_kept ? buffer : nullptr);
        if (buffer && buffer->state<CommandBuffer>().recording) {
          recordings.push_back(buffer->state<CommandBuffer>().recording);
        }
      }
    }
    if (is_kept && call.number < scope_.first_call) {
      plan_.keep(call.number);
      plan_.submits_with_commands.insert(call.number);
      objects_.keep(queue);
    }
    if (recordings.empty()) {
      return;
    }
    begin_work(call, is_kept, queue, !is_wanted);
    // Any work may follow any address. But a structure that it builds needs no earlier build.
    const auto unread = is_kept ? std::exchange(unread_, {}) : std::map<ObjectId, ObjectPtr>();
    read_addressed(unread, [](Object& each) { return each.type == HandleType::VkBuffer; });
    for (const auto& recording : recordings) {
      if (is_kept) {
        keep(*recording);
      }
    }
    snapshots_.run(recordings);
    snapshots_.begin_work({call.number, is_kept, queue});
    read_addressed(unread, [&](Object& each) {
      return each.type != HandleType::VkBuffer &&
             (is_wanted || !each.state<AccelerationStructure>().is_top_level);
    });
  }

  void read_addressed(const std::map<ObjectId, ObjectPtr>& all,
                      const std::function<bool(Object&)>& picks) {
    for (const auto& [id, object] : all) {
      if (!object->is_broken() && picks(*object)) {
        objects_.keep(object);
        snapshots_.apply({ResourceAccess::Kind::Read, object});
      }
    }
  }

  void note_address(const trace::Call& call, const codec::Decoded& decoded) {
    const ObjectPtr object = objects_.find(decoded.handles.back());
    if (!object) {
      return;
    }
    const bool is_buffer = object->type == HandleType::VkBuffer;
    if (!call.info().returns_status()) {
      plan_.addresses.add(Range{0, UINT64_MAX}.part(
          call.result, is_buffer ? object->state<BufferState>().size + 1 : 1));
    }
    const api::Field& last = api::arguments_of(call.command).fields.back();
    const Bytes handles = last.output ? portability::elements_of(last, decoded.value) : Bytes();
    for (size_t at = 0; at + sizeof(uint64_t) <= handles.size(); at += sizeof(uint64_t)) {
      plan_.addresses.add(Range{0, UINT64_MAX}.part(api::load<uint64_t>(&handles[at]), 1));
    }
    if (is_buffer || object->type == HandleType::VkAccelerationStructureKHR ||
        object->type == HandleType::VkAccelerationStructureNV) {
      addressed_[object->id] = object;
      if (call.number >= scope_.first_call) {
        unread_[object->id] = object;
      }
    }
    if (addressed_.size() > 2 * live_addressed_) {
      std::erase_if(addressed_, [](const auto& entry) { return entry.second->is_destroyed; });
      live_addressed_ = addressed_.size();
    }
  }

  // A bind is a step in making its resource, which is followed by its memory.
  void bind_sparse(const trace::Call& call, const codec::Decoded& decoded) {
    const ObjectPtr queue =
        objects_.find(decoded.handles.empty() ? 0 : decoded.handles[0].id, HandleType::VkQueue);
    ObjectPtr resource;
    for (const codec::HandleUse& use : queue ? decoded.handles : std::span<codec::HandleUse>()) {
      const ObjectPtr& object = objects_.find(use);
      if (use.type == HandleType::VkBuffer || use.type == HandleType::VkImage) {
        resource = object;
      }
      if (resource && object && (object == resource || use.type == HandleType::VkDeviceMemory)) {
        objects_.add_setup_call(*resource, {call.number, 0, {queue, object}});
      }
    }
  }

  void present(const trace::Call& call, const args::vkQueuePresentKHR& present) {
    begin_work(call, true, objects_.find(codec::id_of(present.queue), HandleType::VkQueue));
    const VkPresentInfoKHR* info = present.pPresentInfo;
    for (uint32_t i = 0; info != nullptr && info->pSwapchains != nullptr &&
                         info->pImageIndices != nullptr && i < info->swapchainCount;
         ++i) {
      const ObjectPtr& owner =
          objects_.find(codec::id_of(info->pSwapchains[i]), HandleType::VkSwapchainKHR);
      if (owner && info->pImageIndices[i] < owner->state<Swapchain>().images.size()) {
        const ObjectPtr& image = objects_.find(
            owner->state<Swapchain>().images[info->pImageIndices[i]], HandleType::VkImage);
        objects_.keep(image);
        snapshots_.apply({ResourceAccess::Kind::Read, image});
      }
    }
  }

  const TrimScope& scope_;
  const std::set<CallNumber>& producers_;
  TrimPlan& plan_;
  ObjectTable objects_{scope_, plan_};
  ResourceTracker resources_{objects_};
  DescriptorTracker descriptors_{scope_, plan_, objects_};
  SnapshotPlanner snapshots_{plan_, objects_, descriptors_};
  SyncTracker sync_{plan_, objects_};
  uint64_t serials_ = 0;
  std::map<ObjectId, ObjectPtr> addressed_;
  std::map<ObjectId, ObjectPtr>
      unread_;  // Those of them that kept work has not read since the cut.
  size_t live_addressed_ = 0;
  std::set<uint64_t> marks_;
  uint64_t device_writes_ = 0;
};

}  // namespace

TrimPlan make_plan(const trace::Trace& trace, const TrimScope& outline,
                   const ProgressCallback& reached) {
  std::set<CallNumber> producers;
  for (size_t pass = 1;; ++pass) {
    TrimPlan plan;
    Planner planner(outline, producers, plan);
    const size_t known = producers.size();
    const std::set<CallNumber> missed = planner.run(trace, reached);
    producers.insert(missed.begin(), missed.end());
    if (producers.size() > known && pass < kMostPasses) {
      continue;
    }
    if (producers.size() > known) {
      plan.losses.insert("a long chain of earlier submits is cut short in the trim");
    }
    std::erase_if(plan.snapshots, [](const auto& entry) { return entry.second.is_empty(); });
    plan.addresses.remove(Range{0, 1});
    return plan;
  }
}

}  // namespace vkreel::trim
