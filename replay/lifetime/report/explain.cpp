#include "replay/lifetime/report/explain.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/text.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;

const char* command_name(const CallSite& site) { return api::describe(site.command).name; }

std::string site_text(const CallSite& site) {
  return fmt::format("{} at call {}, frame {}", command_name(site), site.call, site.frame);
}

// What the call does to its object.
const char* verb_of(const CallSite& site) {
  switch (api::describe(site.command).command_class) {
    case api::CommandClass::Begin: return "begun again";
    case api::CommandClass::Free: return "freed";
    case api::CommandClass::Release: return "released";
    case api::CommandClass::Reset: return "reset";
    default: return "destroyed";
  }
}

const char* reason_for(WarningReason reason) {
  switch (reason) {
    case WarningReason::Bindless:
      return "the descriptor is partially bound or update-after-bind, so the shaders may never "
             "read it";
    case WarningReason::Address: return "the work may never follow that address";
    case WarningReason::Sparse: return "the work may never touch that part of the sparse resource";
    case WarningReason::ExecutionSet:
      return "the device may never pick that entry of the execution set";
    case WarningReason::Acquire: return "an acquire is not a queue operation";
    case WarningReason::NarrowSignal:
      return "the program waited only for a semaphore whose stage mask may not cover the use";
    case WarningReason::Exported:
      return "the program may have waited on an exported fence or semaphore, which a trace does "
             "not show";
    default: return nullptr;
  }
}

class Explainer {
 public:
  Explainer(const Finding& finding, const trace::Facts& facts, Symbols& symbols)
      : finding_(finding), facts_(facts), symbols_(symbols), object_(finding.object.text()) {}

  Explanation build() && {
    add_call("created", finding_.created);
    switch (finding_.kind) {
      case FindingKind::DestroyWhilePending:
      case FindingKind::ResetWhilePending: explain_pending(finding_.pending.value()); break;
      case FindingKind::DestroyWhileRecording: explain_recording(); break;
      case FindingKind::UseAfterDestroy:
      case FindingKind::SubmitAfterDestroy:
        explain_late_use();
        if (finding_.severity == Severity::Warning) {
          out_.steps.push_back({"note", "only a warning: the work may never touch it"});
        }
        break;
      case FindingKind::DoubleDestroy: explain_double_destroy(); break;
      case FindingKind::UnknownHandle:
      case FindingKind::NullHandle: explain_bad_handle(); break;
      case FindingKind::WrongParent: explain_wrong_parent(); break;
      case FindingKind::InvalidDestroy: explain_invalid_destroy(); break;
      case FindingKind::ConcurrentDestroy: explain_overlap(); break;
      case FindingKind::Leak: explain_leak(); break;
      case FindingKind::AllocatorMismatch: explain_mismatch(); break;
      case FindingKind::InvalidAllocator: explain_missing_callback(); break;
    }
    if (!finding_.other_names.empty()) {
      out_.steps.push_back({"note", fmt::format("the repeats include \"{}\"",
                                                fmt::join(finding_.other_names, "\", \""))});
    }
    return std::move(out_);
  }

 private:
  std::string name(ObjectId id) const {
    const auto found = finding_.names.find(id);
    return found != finding_.names.end() && found->second.type != HandleType::Unknown
               ? found->second.text()
               : fmt::format("object #{}", id);
  }

  std::string thread_text(ThreadId id) const {
    const fb::Thread* thread = trace::find(facts_.threads, id);
    const std::string_view own = thread != nullptr ? trace::view(thread->name()) : "";
    return own.empty() ? fmt::format("thread {}", id) : fmt::format("thread {} \"{}\"", id, own);
  }

  void add_call(std::string label, const CallSite& site, const std::string& more = "",
                ObjectId object = 0) {
    if (site.exists()) {
      out_.steps.push_back({std::move(label), site_text(site) + more, site, object});
    }
  }

  void add_destroy(const CallSite& site, const std::string& more = "") {
    const std::string verb = verb_of(site);
    add_call(verb.substr(0, verb.find(' ')), site, more);
  }

  void add_chain(const DependentChain& chain) {
    HandleType dependency = finding_.object.type;
    for (const auto& [dependent, slot] : chain) {
      const char* label = "held by";
      std::string text = dependent.text();
      if (dependent.type == HandleType::VkDevice) {
        label = "address";
        text = "was asked for, and this work gets addresses in a way that cannot be followed";
      } else if (dependency == HandleType::VkDeviceMemory) {
        label = "bound to";
      } else if (dependency == HandleType::VkDescriptorPool ||
                 dependency == HandleType::VkSwapchainKHR) {
        label = "owns";
      } else if (slot) {
        text += fmt::format(", binding {}, element {}", slot->binding, slot->element);
      }
      out_.steps.push_back({label, text, {}, dependent.id});
      dependency = dependent.type;
    }
  }

  void add_address_source(const AddressSource& source) {
    const std::string writer = source.is_upload
                                   ? fmt::format("the host after call {}, frame {}",
                                                 source.written.call, source.written.frame)
                                   : site_text(source.written);
    const std::string text =
        !source.offset ? fmt::format("may be in {}, copied by a shader; first written by {}",
                                     source.buffer.text(), writer)
        : source.buffer.id != 0 ? fmt::format("is in {} at offset {}, written by {}",
                                              source.buffer.text(), *source.offset, writer)
        : source.is_upload
            ? "is in generated push constants, written by " + writer
            : fmt::format("is at offset {} of the data of {}", *source.offset, writer);
    out_.steps.push_back(
        {"address", text, source.is_upload ? CallSite{} : source.written, source.buffer.id});
  }

  void add_commands(const UsePath& path) {
    if (path.address) {
      add_address_source(*path.address);
    }
    const std::string in = ", in " + name(path.command_buffer);
    if (path.set_number) {
      add_call("bound by", path.recorded, fmt::format(", as set {}{}", *path.set_number, in),
               path.command_buffer);
    } else if (path.recorded.exists()) {
      add_call("used by", path.recorded, in, path.command_buffer);
    } else if (path.command_buffer != 0 && path.command_buffer != finding_.object.id) {
      out_.steps.push_back({"owns", name(path.command_buffer), {}, path.command_buffer});
    }
    if (path.drawn.call != finding_.at.call) {
      add_call("used by", path.drawn);
    }
    add_call("run by", path.executed, ", in " + name(path.primary), path.primary);
  }

  void add_submit(const char* label, const Submit& submit) {
    add_call(label, submit.site, submit.queue != 0 ? ", to " + name(submit.queue) : "",
             submit.queue);
  }

  void note_if_unread(const UsePath& path) {
    if (path.set_number && !path.is_read && finding_.severity == Severity::Error) {
      out_.steps.push_back(
          {"note", "no shader here uses it, but a driver may read all of a set once it is bound"});
    }
  }

  std::string fix_text(const PendingWork& pending) const {
    const Submit& own = *pending.uses[0].submit;
    const bool presents = own.site.command == vkQueuePresentKHR;
    if (!pending.submit_to_wait_for) {
      return presents ? "this present signals nothing to wait on; give it a fence, or first wait "
                        "until its image is acquired again or the queue is idle"
                      : "this submit signals nothing to wait on; give it a fence or a timeline "
                        "value and first wait for that, or for the queue to be idle";
    }
    const Submit& awaited = *pending.submit_to_wait_for;
    const std::string signal =
        awaited.fence != 0 ? name(awaited.fence)
                           : fmt::format("value {} of {}", awaited.value, name(awaited.timeline));
    return fmt::format("{}first wait for {}, submitted in frame {}",
                       awaited.site.call == own.site.call ? ""
                       : presents
                           ? "this present signals nothing to wait on, but a later submit does; "
                           : "this submit signals nothing to wait on, but a later one does; ",
                       signal, awaited.site.frame);
  }

  void explain_pending(const PendingWork& pending) {
    const PendingUse& use = pending.uses[0];
    out_.message = fmt::format("{} is {} while submitted work may still use it", object_,
                               verb_of(finding_.at));
    add_chain(use.path.chain);
    add_commands(use.path);
    add_submit("submitted", *use.submit);
    for (const PendingUse& other : std::span(pending.uses).subspan(1)) {
      add_submit("also in", *other.submit);
    }
    if (const auto& [submit, wait] = pending.last_wait; submit.exists()) {
      out_.steps.push_back({"waited",
                            fmt::format("only for the submit at call {}, frame {}, by {}",
                                        submit.call, submit.frame, site_text(wait)),
                            {wait.call, wait.frame, wait.command, 0}});
    } else if (use.submit->queue != 0) {
      out_.steps.push_back({"waited", "for no work on that queue so far"});
    }
    add_destroy(finding_.at);
    out_.fix = fix_text(pending);
    if (pending.uses.size() > 1) {
      out_.fix += pending.uses.size() > 2 ? "; wait for the other submits too"
                                          : "; wait for the other submit too";
    }
    note_if_unread(use.path);
    if (const char* reason = reason_for(finding_.warning_reason)) {
      out_.steps.push_back({"note", std::string("only a warning: ") + reason});
    }
  }

  void explain_recording() {
    out_.message = fmt::format("{} is destroyed while {}, which names it, is still being recorded",
                               object_, name(finding_.path.command_buffer));
    add_commands(finding_.path);
    add_destroy(finding_.at);
    out_.fix =
        "destroy it after vkEndCommandBuffer; drivers written to older specifications may "
        "still read it";
  }

  void explain_late_use() {
    const UsePath& path = finding_.path;
    const bool by_descriptor = finding_.vuid.ends_with("08114");
    const bool was_recorded = !by_descriptor && (path.command_buffer != 0 || path.primary != 0);
    const std::string after = finding_.object.id == kUnknownObject
                                  ? "although it was never created"
                                  : fmt::format("after it was {}", verb_of(finding_.destroyed));
    if (finding_.kind == FindingKind::SubmitAfterDestroy && !by_descriptor && !was_recorded) {
      out_.message = fmt::format("{} is passed to {} {}, which emptied it", object_,
                                 command_name(finding_.at), after);
      add_destroy(finding_.destroyed);
      add_call("submitted", finding_.at);
      out_.fix = "record it again first, or look for a reset of the wrong pool";
      return;
    }
    if (was_recorded) {
      const ObjectId buffer = path.primary != 0 ? path.primary : path.command_buffer;
      const bool ends = finding_.kind == FindingKind::UseAfterDestroy;
      out_.message = fmt::format("{} is {} after {}, which it refers to, was {}", name(buffer),
                                 ends                                          ? "ended"
                                 : finding_.at.command == vkCmdExecuteCommands ? "executed"
                                                                               : "submitted",
                                 object_, verb_of(finding_.destroyed));
      add_chain(path.chain);
      add_commands(path);
      add_destroy(finding_.destroyed);
      add_call(ends ? "ended" : "submitted", finding_.at);
      note_if_unread(path);
      out_.fix =
          "record the command buffer again without it, or keep it until the last submit has "
          "finished";
      return;
    }
    out_.message = path.chain.empty() ? fmt::format("{} is passed to {} {}", object_,
                                                    command_name(finding_.at), after)
                                      : fmt::format("{} is used through {} {}", object_,
                                                    path.chain.back().object.text(), after);
    add_destroy(finding_.destroyed);
    add_chain(path.chain);
    add_commands(path);
    add_call(finding_.kind == FindingKind::UseAfterDestroy ? "used by" : "submitted", finding_.at,
             finding_.detail.empty() ? "" : ", as " + finding_.detail);
    out_.fix = by_descriptor ? "write a live object to the descriptor first, or keep this one "
                               "until the last draw that uses it has finished"
               : path.chain.empty() ? "keep it until after this call, or stop using the handle"
                                    : "keep it for as long as what refers to it is used";
  }

  void explain_double_destroy() {
    out_.message = fmt::format("{} is {} after it was already {}", object_, verb_of(finding_.at),
                               finding_.destroyed.command == vkResetDescriptorPool
                                   ? "freed with its pool"
                                   : verb_of(finding_.destroyed));
    add_destroy(finding_.destroyed);
    add_call("again", finding_.at);
    out_.fix = "drop one of the two, and clear the handle where it is destroyed";
  }

  void explain_bad_handle() {
    const bool is_null = finding_.kind == FindingKind::NullHandle;
    out_.message = fmt::format(fmt::runtime(is_null ? "{} of {} is null, but must be a {}"
                                                    : "{} of {} is a {} that was never created"),
                               finding_.detail, command_name(finding_.at), object_);
    add_call("passed", finding_.at);
    out_.fix = is_null ? "create the object first, or leave out the call while there is none"
                       : "look for an uninitialised or overwritten handle, one of another type, or "
                         "one that was destroyed long before";
  }

  void explain_wrong_parent() {
    out_.message = fmt::format("{} belongs to {}, but is used with {}", object_,
                               name(finding_.owner), name(finding_.given_owner));
    add_call("passed", finding_.at, ", as " + finding_.detail);
    out_.fix = "use it with " + name(finding_.owner) + " only";
  }

  void explain_invalid_destroy() {
    const std::string owner = name(finding_.owner);
    const char* verb = verb_of(finding_.at);
    if (!finding_.detail.empty()) {
      out_.message = fmt::format("{} is {} on {}, which does not have the {} feature enabled",
                                 object_, verb, owner, finding_.detail);
      out_.fix = "enable the feature when the device is created";
    } else if (finding_.object.type == HandleType::VkDescriptorSet) {
      out_.message = fmt::format("{} is freed, but {} cannot free single sets", object_, owner);
      out_.fix =
          "create the pool with VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT, or reset it";
    } else {
      out_.message = fmt::format("{} is {}, but belongs to {}", object_, verb, owner);
      out_.fix = "drop this call; it goes when " + owner + " is destroyed";
    }
    add_destroy(finding_.at);
  }

  void explain_overlap() {
    out_.message = fmt::format("{} is passed to {} while another thread is in {} with it", object_,
                               command_name(finding_.at), command_name(finding_.other_call));
    add_call("in use", finding_.other_call, ", on " + thread_text(finding_.threads[1]));
    add_destroy(finding_.at, ", on " + thread_text(finding_.threads[0]));
    out_.fix = "let the other thread's call return first, with a lock or a join";
  }

  void explain_leak() {
    out_.message =
        fmt::format("{} is still alive when {} is destroyed", object_, name(finding_.owner));
    add_call("left at", finding_.at);
    out_.fix = "destroy it before " + name(finding_.owner);
  }

  void explain_mismatch() {
    out_.message =
        fmt::format("{} is created with {} but {} with {}", object_,
                    allocator_text(finding_.created_with, facts_, symbols_), verb_of(finding_.at),
                    allocator_text(finding_.given_allocator, facts_, symbols_));
    add_destroy(finding_.at);
    out_.fix =
        finding_.severity == Severity::Warning
            ? "pass the same callbacks to both calls, unless each set can free the other's blocks"
        : finding_.created_with != 0
            ? "pass the same callbacks to the destroy"
            : "pass no callbacks to the destroy, or the same ones to both calls";
  }

  void explain_missing_callback() {
    out_.message =
        fmt::format("{} is given {}, whose {} is null", command_name(finding_.at),
                    allocator_text(finding_.given_allocator, facts_, symbols_), finding_.detail);
    add_call("passed", finding_.at, ", as pAllocator");
    out_.fix = finding_.detail.starts_with("pfnInternal")
                   ? "set both pfnInternalAllocation and pfnInternalFree, or neither"
                   : "set pfnAllocation, pfnReallocation and pfnFree, or pass no callbacks";
  }

  const Finding& finding_;
  const trace::Facts& facts_;
  Symbols& symbols_;
  std::string object_;
  Explanation out_;
};

}  // namespace

std::string allocator_text(AllocatorId id, const trace::Facts& facts, Symbols& symbols) {
  if (id == 0) {
    return "no allocator";
  }
  if (const fb::Allocator* allocator = trace::find(facts.allocators, id)) {
    for (const fb::CodeAddress& function : trace::view(allocator->functions())) {
      if (function.address() != 0) {
        const Symbol symbol = symbols.function(function);
        return fmt::format("allocator {} ({}, pUserData {})", id,
                           symbol.function.empty() ? symbol.text() : symbol.function,
                           hex(allocator->user_data()));
      }
    }
  }
  return fmt::format("allocator {}", id);
}

Explanation explain(const Finding& finding, const trace::Facts& facts, Symbols& symbols) {
  return Explainer(finding, facts, symbols).build();
}

}  // namespace vkreel::lifetime
