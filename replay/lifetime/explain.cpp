#include "replay/lifetime/explain.h"

#include <fmt/core.h>

#include "trace_format/support/text.h"

namespace vkreel::lifetime {
namespace {

std::string site_text(const Site& site) {
  return fmt::format("{} at call {}, frame {}", api::describe(site.command).name, site.call,
                     site.frame);
}

std::string allocator_text(AllocatorId id, const trace::Facts& facts, Symbols& symbols) {
  if (id == 0) {
    return "no allocator";
  }
  const fb::Allocator* allocator = trace::find(facts.allocators, id);
  if (allocator == nullptr || trace::view(allocator->functions()).empty()) {
    return fmt::format("allocator {}", id);
  }
  const Symbol symbol = symbols.function(trace::view(allocator->functions())[0]);
  return fmt::format("allocator {} ({}, pUserData {})", id,
                     symbol.function.empty() ? symbol.text() : symbol.function,
                     hex(allocator->user_data()));
}

void explain_pending(const Finding& finding, const PendingUse& use, Explanation& out) {
  out.message = finding.object.text() + " is destroyed while submitted work may still use it";
  if (use.through.id != 0) {
    out.steps.push_back({"owns", use.through.text(), {}});
  }
  if (use.recorded.call != 0) {
    out.steps.push_back(
        {"used by", site_text(use.recorded) + ", in " + use.command_buffer.text(), {}});
  }
  out.steps.push_back({"submitted", site_text(use.submit) + ", to " + use.queue.text(), {}});
  out.fix =
      use.fence.id != 0
          ? fmt::format("first wait for {}, submitted in frame {}", use.fence.text(),
                        use.submit.frame)
          : "that submit has no fence; first wait for one on a later submit, for a timeline value, "
            "or for the queue to be idle";
  if (use.may_wait_unseen) {
    out.fix +=
        " (unless the program waited on an exported fence or semaphore, which a trace does not "
        "show)";
  }
}

}  // namespace

Explanation explain(const Finding& finding, const trace::Facts& facts, Symbols& symbols) {
  Explanation out;
  out.steps.push_back(
      {"created", site_text(finding.created), symbols.stack(finding.created.stack)});
  if (finding.use) {
    explain_pending(finding, *finding.use, out);
  } else {
    const std::string first = allocator_text(finding.created_with, facts, symbols);
    out.message = fmt::format("{} is created with {} but destroyed with {}", finding.object.text(),
                              first, allocator_text(finding.destroyed_with, facts, symbols));
    out.fix =
        finding.severity == Severity::Warning
            ? "pass the same callbacks to both calls, unless each set can free the other's blocks"
        : finding.created_with != 0
            ? "pass the same callbacks to the destroy"
            : "pass no callbacks to the destroy, or the same ones to both calls";
  }
  out.steps.push_back(
      {"destroyed", site_text(finding.destroyed), symbols.stack(finding.destroyed.stack)});
  return out;
}

}  // namespace vkreel::lifetime
