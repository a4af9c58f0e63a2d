#include "replay/lifetime/model/finding.h"

namespace vkreel::lifetime {
namespace {

constexpr auto kKinds = std::to_array<FindingKindInfo>({
    {"destroy-while-pending", "An object is destroyed while submitted work may still use it."},
    {"reset-while-pending", "An object is reset or begun while submitted work may still use it."},
    {"destroy-while-recording",
     "A pipeline layout is destroyed while a command buffer that names it is being recorded."},
    {"use-after-destroy", "An object is used after it, or something that it needs, was destroyed."},
    {"submit-after-destroy",
     "A command buffer is submitted after something that it refers to was destroyed."},
    {"double-destroy", "An object is destroyed twice."},
    {"unknown-handle", "A handle was never created."},
    {"null-handle", "A handle is null where Vulkan requires an object."},
    {"wrong-parent", "An object is used with an instance, device or pool that is not its own."},
    {"invalid-destroy", "An object is destroyed in a way that its origin does not allow."},
    {"concurrent-destroy", "A destroy overlaps another thread's call on the same object."},
    {"leak", "An object is still alive when its device, instance or surface is destroyed."},
    {"allocator-mismatch", "An object is created and destroyed with different allocators."},
    {"invalid-allocator", "Allocation callbacks lack a function."},
});
static_assert(kKinds.size() == static_cast<size_t>(FindingKind::InvalidAllocator) + 1);

constexpr size_t kOtherNames = 8;

}  // namespace

bool is_routine(WarningReason reason) {
  return reason == WarningReason::Bindless || reason == WarningReason::Address ||
         reason == WarningReason::Sparse || reason == WarningReason::ExecutionSet;
}

std::string NamedObject::text() const {
  const std::string number = id == kUnknownObject || id == 0 ? "" : "#" + std::to_string(id);
  const std::string kind = api::name_of(type);
  return number.empty() ? kind
         : name.empty() ? kind + " " + number
                        : kind + " \"" + name + "\" (" + number + ")";
}

std::span<const FindingKindInfo> finding_kinds() { return kKinds; }

const char* name_of(FindingKind kind) { return kKinds[static_cast<size_t>(kind)].name; }

const char* name_of(Severity severity) { return severity == Severity::Error ? "error" : "warning"; }

// Two findings are the same bug if they have the same stacks for the create, the destroy and the
// faulty call. In a trace without stacks, the object's name is compared instead.
Finding* FindingLog::add(Finding finding) {
  if (keep_ && !keep_(finding)) {
    return nullptr;
  }
  std::array<StackId, 3> stacks{finding.created.stack, finding.destroyed.stack, finding.at.stack};
  std::string label = finding.detail + (finding.created_with != 0 ? "+" : "");
  if (is_routine(finding.warning_reason)) {
    stacks = {};
  } else if (stacks == std::array<StackId, 3>{} && finding.kind != FindingKind::Leak) {
    label += finding.object.name;
  }
  const auto [entry, is_new] =
      folded_.try_emplace({finding.kind, finding.severity, finding.vuid, finding.object.type,
                           finding.at.command, finding.warning_reason, stacks, std::move(label)},
                          findings_.size());
  if (!is_new) {
    Finding& first = findings_[entry->second];
    ++first.count;
    if (const std::string& name = finding.object.name;
        !name.empty() && name != first.object.name && first.other_names.size() < kOtherNames) {
      first.other_names.insert(name);
    }
    return &first;
  }
  return &findings_.emplace_back(std::move(finding));
}

}  // namespace vkreel::lifetime
