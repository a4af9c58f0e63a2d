#include "self_test/planted_bugs.h"

#include <fmt/format.h>

#include "base/error.h"

namespace vkreel::self_test {
namespace {

void require_only(const PlantedBug& bug, const Json& printed, std::string_view finder) {
  const Json& findings = printed.at("findings");
  if (findings.empty()) {
    throw Error(fmt::format("{} did not find the planted bug", finder));
  }
  for (const Json& finding : findings) {
    if (finding.at("vuid") != bug.vuid) {
      throw Error(fmt::format("{} found what was not planted: {}", finder,
                              finding.at("message").get<std::string>()));
    }
  }
}

}  // namespace

void require_no_finding(const Json& printed, const std::string& subject) {
  if (const Json& findings = printed.at("findings"); !findings.empty()) {
    throw Error(subject + " has a finding: " + findings[0].at("message").get<std::string>());
  }
}

CheckResult find_planted_bug(Runner& runner, const PlantedBug& bug) {
  const std::string twin = std::string(bug.object) + "-correct";
  if (const Json notes = runner.record_workload(twin, {"correct", bug.object});
      notes.contains("unsupported")) {
    return {Status::NotSupported, notes["unsupported"]};
  }
  require_no_finding(runner.vkreel(twin + "-check", {"check", runner.trace(twin)}, {0, 1}),
                     "the correct twin");

  const std::string step = std::string(bug.object) + "-planted";
  runner.record_workload(step, {"planted", bug.object});
  const std::string trace = runner.trace(step);
  const std::string trim = runner.trace(step + "-trim");
  require_only(bug, runner.vkreel(step + "-check", {"check", trace}, {0, 1}), "`vkreel check`");
  require_only(bug, runner.vkreel(step + "-replay", {"replay", trace, "--gpu", runner.gpu()}, {1}),
               "`vkreel replay`");
  runner.vkreel(step + "-trim",
                {"trim", trace, "--finding", "1", "--gpu", runner.gpu(), "-o", trim});
  require_only(bug, runner.vkreel(step + "-trim-check", {"check", trim}, {0, 1}),
               "in the trim, `vkreel check`");
  return {Status::Pass, bug.vuid};
}

}  // namespace vkreel::self_test
