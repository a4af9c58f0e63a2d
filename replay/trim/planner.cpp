// One pass through the trace, up to the end of the range. A kept call keeps the objects that it
// names, and those keep the earlier calls that made them.
#include "replay/addresses/arguments.h"
#include "replay/portability/fields.h"
#include "replay/trim/arguments.h"
#include "replay/trim/recordings.h"
#include "replay/trim/snapshot_planner.h"
#include "replay/trim/sync_tracker.h"
#include "trace_format/container/unpack_ahead.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

// Each further pass keeps the submits that the last one found to be required: a top-level
// structure's build, then its bottom level's compaction, then that one's build.
constexpr size_t kMostPasses = 6;

class Planner {
 public:
  // Producers are earlier submits whose results no snapshot can hold.
  Planner(const TrimScope& scope, const std::set<CallNumber>& producers, TrimPlan& plan)
      : scope_(scope), producers_(producers), plan_(plan) {}

  // Returns the further producers that the kept work requires.
  const std::set<CallNumber>& run(const trace::Trace& trace, const ProgressCallback& progress) {
    trace::UnpackAhead chunks(trace);
    ByteBuffer records;
    trace::Reader reader(trace, [&](size_t /*chunk*/) { return chunks.next(records); });
    bool is_in_range = false;
    while (const trace::Event* event = reader.next()) {
      const auto* call = std::get_if<trace::Call>(event);
      if (call == nullptr) {
        observe_record(*event, is_in_range);
        continue;
      }
      progress(call->number);
      is_in_range = call->number >= scope_.first_call;
      if (call->number == scope_.first_call) {
        objects_.begin_range();
        start_snapshot(call->number);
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
  void observe_record(const trace::Event& event, bool is_in_range) {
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
    if (call.info().order == api::Order::Recorded || call.command == vkBeginCommandBuffer ||
        call.command == vkEndCommandBuffer) {
      recordings_.record(call, reader, is_kept);
    } else if (const codec::Decoded* decoded = reader.decode(call)) {
      observe_host_call(call, *decoded, is_kept);
    }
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
    sync_.observe_creation(command, decoded);
    if (call.info().destroys() || command == vkResetDescriptorPool) {
      objects_.note_destroy(call, decoded);
    } else if (addresses::returns_address(command)) {
      note_address(call, decoded);
    } else if (is_host_access(command)) {
      const auto recording = std::make_shared<Recording>();
      add_accesses(objects_, call, decoded.value, *recording);
      begin_work({call.number, is_kept});
      snapshots_.run({&recording, 1});
    } else if (command == vkResetCommandBuffer) {
      recordings_.reset(objects_.find(dispatch_id(decoded)), call.number);
    } else if (const ObjectPtr pool = objects_.find(input_id(decoded, HandleType::VkCommandPool));
               pool && command == vkResetCommandPool) {
      for (const ObjectId id : pool->children) {
        recordings_.reset(objects_.find(id), call.number);
      }
    }
  }

  void synchronise(const trace::Call& call, const codec::Decoded& decoded, bool is_kept,
                   bool took_effect) {
    const auto submission = common::submission_of(call.command, decoded.value);
    const bool follows_kept = took_effect && (submission || !scope_.is_other_fault(call.number)) &&
                              sync_.uses_kept_object(call, decoded);
    if (is_kept || follows_kept || scope_.waited_submits.contains(call.number)) {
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

  void start_snapshot(CallNumber before) {
    snapshots_.start_snapshot(before);
    unread_addressed_ = addressed_;
  }

  // Kept work before the range has omitted work before it, so it gets a snapshot of its own.
  void begin_work(const WorkItem& work) {
    if (work.is_kept && work.call < scope_.first_call) {
      start_snapshot(work.call);
    }
    snapshots_.begin_work(work);
  }

  void submit(const trace::Call& call, const common::Submission& submission, bool is_in_scope) {
    const ObjectPtr queue = objects_.find(submission.queue);
    const bool is_kept = is_in_scope || producers_.contains(call.number);
    std::vector<std::shared_ptr<Recording>> submitted;
    for (const common::Batch& batch : submission.batches) {
      for (VkCommandBuffer handle : batch.command_buffers) {
        const ObjectPtr& buffer = objects_.find(handle);
        objects_.keep(is_kept ? buffer : nullptr);
        if (buffer && buffer->state<CommandBuffer>().recording) {
          submitted.push_back(buffer->state<CommandBuffer>().recording);
        }
      }
    }
    if (is_kept && call.number < scope_.first_call) {
      plan_.keep(call.number);
      plan_.submits_with_commands.insert(call.number);
      objects_.keep(queue);
    }
    if (submitted.empty()) {
      return;
    }
    begin_work({call.number, is_kept, queue, !is_in_scope});
    // Any work may read whatever has a device address. Acceleration structures count as read only
    // after the work, so that one which it builds needs no earlier build.
    const auto unread = is_kept ? std::exchange(unread_addressed_, {}) : AddressedObjects();
    read_addressed(unread, [](Object& each) { return each.type == HandleType::VkBuffer; });
    for (const auto& recording : submitted) {
      if (is_kept) {
        recordings_.keep(*recording);
      }
    }
    snapshots_.run(submitted);
    snapshots_.begin_work({call.number, is_kept, queue});
    read_addressed(unread, [&](Object& each) {
      return each.type != HandleType::VkBuffer &&
             (is_in_scope || !each.state<AccelerationStructure>().is_top_level);
    });
  }

  using AddressedObjects = std::map<ObjectId, ObjectPtr>;

  void read_addressed(const AddressedObjects& all, const std::function<bool(Object&)>& is_read) {
    for (const auto& [id, object] : all) {
      if (!object->is_broken() && is_read(*object)) {
        objects_.keep(object);
        snapshots_.apply({ResourceAccess::Kind::Read, object});
      }
    }
  }

  // For a call that returns a device address, or writes handles to its last argument.
  void note_address(const trace::Call& call, const codec::Decoded& decoded) {
    const ObjectPtr object = objects_.find(subject_id(decoded));
    if (!object) {
      return;
    }
    const bool is_buffer = object->type == HandleType::VkBuffer;
    if (!call.info().returns_status()) {
      plan_.addresses.add(
          kEverything.part(call.result, is_buffer ? object->state<BufferState>().size + 1 : 1));
    }
    const api::Field& last = api::arguments_of(call.command).fields.back();
    const Bytes handles = last.output ? portability::elements_of(last, decoded.value) : Bytes();
    for (size_t at = 0; at + sizeof(uint64_t) <= handles.size(); at += sizeof(uint64_t)) {
      plan_.addresses.add(kEverything.part(api::load<uint64_t>(&handles[at]), 1));
    }
    if (is_buffer || object->type == HandleType::VkAccelerationStructureKHR ||
        object->type == HandleType::VkAccelerationStructureNV) {
      addressed_[object->id] = object;
      if (call.number >= scope_.first_call) {
        unread_addressed_[object->id] = object;
      }
    }
    if (addressed_.size() > 2 * addressed_after_pruning_) {
      std::erase_if(addressed_, [](const auto& entry) { return entry.second->is_destroyed; });
      addressed_after_pruning_ = addressed_.size();
    }
  }

  // A sparse bind is a setup call of its resource. In the arguments, memory follows its resource.
  void bind_sparse(const trace::Call& call, const codec::Decoded& decoded) {
    const ObjectPtr queue = objects_.find(dispatch_id(decoded));
    ObjectPtr resource;
    for (const codec::HandleUse& use : queue ? decoded.handles : std::span<codec::HandleUse>()) {
      const ObjectPtr& object = objects_.find(use.id);
      if (use.type == HandleType::VkBuffer || use.type == HandleType::VkImage) {
        resource = object;
      }
      if (resource && object && (object == resource || use.type == HandleType::VkDeviceMemory)) {
        objects_.add_setup_call(*resource, {call.number, 0, {queue, object}});
      }
    }
  }

  void present(const trace::Call& call, const args::vkQueuePresentKHR& arguments) {
    begin_work({call.number, true, objects_.find(arguments.queue)});
    const VkPresentInfoKHR* info = arguments.pPresentInfo;
    for (uint32_t i = 0; info != nullptr && info->pSwapchains != nullptr &&
                         info->pImageIndices != nullptr && i < info->swapchainCount;
         ++i) {
      const ObjectPtr& swapchain = objects_.find(info->pSwapchains[i]);
      if (swapchain && info->pImageIndices[i] < swapchain->state<Swapchain>().images.size()) {
        const ObjectPtr& image =
            objects_.find(swapchain->state<Swapchain>().images[info->pImageIndices[i]]);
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
  RecordingTracker recordings_{scope_, plan_, objects_, descriptors_};
  SnapshotPlanner snapshots_{plan_, objects_, descriptors_};
  SyncTracker sync_{plan_, objects_};
  AddressedObjects addressed_;         // Buffers and structures whose address the program took.
  AddressedObjects unread_addressed_;  // Those that kept work has not read since the snapshot.
  size_t addressed_after_pruning_ = 0;
  std::set<uint64_t> marks_;    // The QueueMarks in the range.
  uint64_t device_writes_ = 0;  // How many DeviceWrites the range has had.
};

}  // namespace

TrimPlan make_plan(const trace::Trace& trace, const TrimScope& scope,
                   const ProgressCallback& progress) {
  std::set<CallNumber> producers;
  for (size_t pass = 1;; ++pass) {
    TrimPlan plan;
    const size_t known = producers.size();
    const std::set<CallNumber> required = Planner(scope, producers, plan).run(trace, progress);
    producers.insert(required.begin(), required.end());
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
