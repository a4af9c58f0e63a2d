#include "replay/lifetime/checker.h"

#include "replay/addresses/arguments.h"
#include "replay/addresses/tracker.h"
#include "replay/lifetime/fast_path.h"

namespace vkreel::lifetime {
namespace {

unsigned conditions_of(const ObservedCall& seen) {
  const Object* dispatcher = seen.dispatcher;
  unsigned conditions = (seen.call.timed ? kTimed : 0) |
                        (seen.decoded.allocator != 0 ? kHasAllocator : 0) |
                        (seen.decoded.forbidden_nulls.empty() ? 0 : kUnusualHandle);
  for (const auto& [use, object] : seen.inputs) {
    const bool is_usual =
        object != nullptr && dispatcher != nullptr &&
        (object == dispatcher ? !object->invalidation : object->is_usable_on(dispatcher->device));
    conditions |= is_usual ? 0 : kUnusualHandle;
  }
  if (dispatcher == nullptr) {
    return conditions | (seen.call.info().level != api::Level::Global ? kMissingDispatcher : 0);
  }
  const VkResult status = seen.call.status();
  return conditions | kLiveDispatcher | (status >= 0 ? kSucceeded : 0) |
         (status == VK_ERROR_DEVICE_LOST ? kDeviceLost : 0) |
         (dispatcher->is_recording() ? kOpenRecording : 0);
}

}  // namespace

Checker::Checker(const trace::Trace& trace, FindingLog::Filter keep,
                 addresses::CandidateUses* candidate_uses, const RuleTable& rules)
    : rules_(rules),
      address_tracker_(addresses::has_addresses(trace)
                           ? std::make_unique<addresses::AddressTracker>(candidate_uses)
                           : nullptr),
      model_(trace.facts(), std::move(keep), address_tracker_.get()) {}

Checker::Checker(const trace::Facts& facts, FindingLog::Filter keep)
    : address_tracker_(std::make_unique<addresses::AddressTracker>()),
      model_(facts, std::move(keep), address_tracker_.get()) {}

Checker::~Checker() = default;

void Checker::observe(const fb::HostWrite& write) {
  if (address_tracker_) {
    address_tracker_->observe(write);
  }
}

ObservedCall Checker::look_up(const trace::Call& call, const codec::Decoded& arguments) {
  if (inputs_.size() < arguments.handles.size()) {
    inputs_.resize(arguments.handles.size());
  }
  InputHandle* end = inputs_.data();
  Object* dispatcher = nullptr;
  for (const codec::HandleUse& use : arguments.handles) {
    if (!use.output) {
      Object* object = model_.graph.find(use.id, use.type);
      dispatcher = use.location == arguments.value ? object : dispatcher;
      *end++ = {&use, object};
    }
  }
  return {call, arguments, site_of(call), dispatcher, {inputs_.data(), end}};
}

const CallOutcome& Checker::observe(const trace::Call& call, const codec::Decoded& arguments) {
  model_.outcome.clear();
  model_.graph.new_links.clear();
  if (address_tracker_) {
    address_tracker_->observe(call, arguments);
  }
  const ObservedCall seen = look_up(call, arguments);
  const unsigned conditions = conditions_of(seen);
  for (const Rule& rule : rules_.rules_for(call.command)) {
    if ((rule.conditions & ~conditions) == 0) {
      rule.run(model_, seen);
    }
  }
  for (size_t i = 0; address_tracker_ && i < model_.outcome.destroyed.size(); ++i) {
    address_tracker_->forget(model_.outcome.destroyed[i]);
  }
  return model_.outcome;
}

void Checker::observe_all(trace::Reader& reader,
                          const std::function<void(const trace::Call&, const codec::Decoded*,
                                                   const CallOutcome&)>& visit) {
  using Stop = FastPath::Stop;
  FastPath fast_path(model_, rules_);
  while (const trace::Event* event = reader.next()) {
    const auto* call = std::get_if<trace::Call>(event);
    if (const auto* write = std::get_if<const fb::HostWrite*>(event)) {
      observe(**write);
    }
    if (call == nullptr || !call->has_arguments) {
      continue;
    }
    const Stop stop = call->timed ? Stop::BeforeCall : fast_path.take_run(reader, *call);
    if (stop == Stop::AtOutcome) {
      visit(*call, nullptr, model_.outcome);
    } else if (const auto* arguments = stop == Stop::BeforeCall ? reader.decode(*call) : nullptr) {
      visit(*call, arguments, observe(*call, *arguments));
    }
  }
}

}  // namespace vkreel::lifetime
