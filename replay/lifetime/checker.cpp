#include "replay/lifetime/checker.h"

#include "replay/addresses/arguments.h"
#include "replay/addresses/tracker.h"
#include "replay/lifetime/rules/flat_commands.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
namespace args = api::args;

// These are the most frequent, and concern no rule but that of links. A new rule about one of them
// must take it off this list.
bool is_about_memory_alone(const ObservedCall& seen) {
  switch (seen.command()) {
    case vkBindBufferMemory:
    case vkBindBufferMemory2:
    case vkBindImageMemory:
    case vkBindImageMemory2:
    case vkCreateBuffer:
    case vkCreateImage:
    case vkCreateImageView:
    case vkGetBufferMemoryRequirements:
    case vkGetBufferMemoryRequirements2:
    case vkGetImageMemoryRequirements:
    case vkGetImageMemoryRequirements2: return seen.succeeded();
    default: return false;
  }
}

}  // namespace

Checker::Checker(const trace::Trace& trace, FindingLog::Filter keep,
                 addresses::CandidateUses* verdicts)
    : flow_(addresses::has_addresses(trace) ? std::make_unique<addresses::AddressTracker>(verdicts)
                                            : nullptr),
      model_(trace.facts(), std::move(keep)) {
  model_.flow = flow_.get();
}

Checker::Checker(const trace::Facts& facts, FindingLog::Filter keep)
    : flow_(std::make_unique<addresses::AddressTracker>()), model_(facts, std::move(keep)) {
  model_.flow = flow_.get();
}

Checker::~Checker() = default;

void Checker::observe(const fb::HostWrite& write) {
  if (flow_) {
    flow_->observe(write);
  }
}

const CallOutcome& Checker::observe(const trace::Call& call, const codec::Decoded& arguments) {
  model_.outcome.clear();
  model_.graph.new_links.clear();
  if (flow_) {
    flow_->observe(call, arguments);
  }

  if (inputs_.size() < arguments.handles.size()) {
    inputs_.resize(arguments.handles.size());
  }
  InputHandle* end = inputs_.data();
  for (const codec::HandleUse& use : arguments.handles) {
    if (!use.output) {
      *end++ = {&use, model_.graph.find(use.id, use.type)};
    }
  }
  const bool has_dispatcher = end != inputs_.data() && inputs_[0].use->location == arguments.value;
  const ObservedCall seen{call,
                          arguments,
                          site_of(call),
                          has_dispatcher ? inputs_[0].object : nullptr,
                          {inputs_.data(), end}};
  check_handles(model_, seen);
  if (arguments.allocator != 0) {
    check_callbacks(model_, seen);
  }
  if (call.info().destroys()) {
    destroy(model_, seen);
    forget_ended(*api::destroyed_by(call.command));
  } else if (seen.dispatcher == nullptr && call.info().level != api::Level::Global) {
    add_objects(seen);
    model_.outcome.is_unsafe = true;
  } else if (call.info().order == api::Order::Recorded) {
    record(model_, seen);
  } else {
    observe_host_call(seen);
  }
  for (size_t i = 0; flow_ && i < model_.outcome.destroyed.size(); ++i) {
    flow_->forget(model_.outcome.destroyed[i]);
  }
  return model_.outcome;
}

void Checker::observe_all(trace::Reader& reader,
                          const std::function<void(const trace::Call&, const codec::Decoded*,
                                                   const CallOutcome&)>& visit) {
  using Stop = FlatCommands::Stop;
  FlatCommands flat(model_);
  while (const trace::Event* event = reader.next()) {
    const auto* call = std::get_if<trace::Call>(event);
    if (const auto* write = std::get_if<const fb::HostWrite*>(event)) {
      observe(**write);
    }
    if (call == nullptr || !call->has_arguments) {
      continue;
    }
    Stop stop = Stop::BeforeCall;
    if (!call->timed && !flow_) {
      model_.outcome.clear();
      stop = flat.take_run(reader, *call);
    }
    if (stop == Stop::AtOutcome) {
      visit(*call, nullptr, model_.outcome);
    } else if (const auto* arguments = stop == Stop::BeforeCall ? reader.decode(*call) : nullptr) {
      visit(*call, arguments, observe(*call, *arguments));
    }
  }
}

void Checker::forget_ended(const api::Field& destroyed) {
  switch (static_cast<api::HandleType>(destroyed.type)) {
    case api::HandleType::VkDevice:
    case api::HandleType::VkFence:
    case api::HandleType::VkInstance:
    case api::HandleType::VkSemaphore:
    case api::HandleType::VkSwapchainKHR:
      for (const ObjectId id : model_.outcome.destroyed) {
        model_.progress.forget(id);
        model_.lenient_progress.forget(id);
      }
      break;
    default: break;
  }
}

void Checker::observe_host_call(const ObservedCall& seen) {
  add_objects(seen);
  if (is_about_memory_alone(seen)) {
    link_bound(model_, seen);
    return;
  }
  if (seen.succeeded()) {
    reset(model_, seen);
    link_bound(model_, seen);
    note_address(model_, seen);
    track_descriptors(model_, seen);
  }
  track_shaders(model_, seen);

  const auto submission = common::submission_of(seen.call.command, seen.decoded.value);
  if (submission && seen.succeeded()) {
    submit(model_, seen, *submission);
  }
  const ObjectId device = seen.dispatcher != nullptr ? seen.dispatcher->device : 0;
  model_.lenient_progress.observe(seen.call, seen.decoded.value, device);
  if (const auto point = model_.progress.observe(seen.call, seen.decoded.value, device)) {
    present_or_acquire(model_, seen, *point);
  }
  model_.outcome.finished = model_.progress.newly_finished();

  switch (seen.command()) {
    case vkBeginCommandBuffer: begin_recording(model_, seen); break;
    case vkEndCommandBuffer: end_recording(model_, seen); break;
    case vkGetQueryPoolResults: read_queries(model_, seen); break;
    case vkSetDebugUtilsObjectNameEXT:
      rename(seen.arguments<args::vkSetDebugUtilsObjectNameEXT>().pNameInfo,
             &VkDebugUtilsObjectNameInfoEXT::objectHandle);
      break;
    case vkDebugMarkerSetObjectNameEXT:
      rename(seen.arguments<args::vkDebugMarkerSetObjectNameEXT>().pNameInfo,
             &VkDebugMarkerObjectNameInfoEXT::object);
      break;
    default: break;
  }
}

void Checker::add_objects(const ObservedCall& seen) {
  if (!seen.call.info().has_outputs) {
    return;
  }
  const auto owner = std::ranges::find_if(seen.inputs, [&](const InputHandle& input) {
    return input.use->type == seen.call.info().owner && input.object != nullptr;
  });
  Object* parent = owner != seen.inputs.end() ? owner->object : seen.dispatcher;
  std::vector<Object*>& created = model_.outcome.created;
  for (const codec::HandleUse& use : seen.decoded.handles) {
    if (Object* object = use.output ? model_.graph.add(use, parent, seen.site) : nullptr) {
      object->has_own_allocator = seen.decoded.allocator_location != nullptr;
      object->allocator = seen.decoded.allocator;
      created.push_back(object);
    }
  }
  if (created.empty() || !seen.call.info().creates) {
    return;
  }
  link_created(model_, seen, created);
  switch (seen.command()) {
    case vkCreateDevice:
      note_features(*created[0], seen.arguments<args::vkCreateDevice>().pCreateInfo);
      break;
    case vkCreateBuffer:
      for (const auto& info : api::items(seen.arguments<args::vkCreateBuffer>().pCreateInfo, 1)) {
        created[0]->flags = info.flags;
      }
      break;
    case vkCreateImage:
      for (const auto& info : api::items(seen.arguments<args::vkCreateImage>().pCreateInfo, 1)) {
        created[0]->flags = info.flags;
      }
      break;
    case vkCreateDescriptorPool:
      for (const auto& info :
           api::items(seen.arguments<args::vkCreateDescriptorPool>().pCreateInfo, 1)) {
        created[0]->flags = info.flags;
      }
      break;
    default: break;
  }
}

template <typename Info>
void Checker::rename(const Info* info, uint64_t Info::* handle) {
  if (Object* object = info != nullptr ? model_.graph.find_handle(info->*handle) : nullptr) {
    object->named.name = info->pObjectName != nullptr ? info->pObjectName : "";
    model_.outcome.renamed = object;
  }
}

}  // namespace vkreel::lifetime
