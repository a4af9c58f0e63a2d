#include "replay/lifetime/report/finding_report.h"

#include "replay/lifetime/report/explain.h"

namespace vkreel::lifetime {

std::string FindingReport::replay_note() const {
  if (!still_running) {
    return "";
  }
  return *still_running ? "the work really was still running on this GPU"
                        : "the work happened to have finished on this GPU, but the program could "
                          "not know that";
}

FindingReport report_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols) {
  const Explanation explanation = explain(finding, facts, symbols);
  FindingReport report;
  report.kind = finding.kind;
  report.severity = finding.severity;
  report.vuid = finding.vuid;
  report.object = {finding.object.id != kUnknownObject ? finding.object.id : 0,
                   api::name_of(finding.object.type), unless_empty(finding.object.name)};
  report.call = finding.at.call;
  report.frame = finding.at.frame;
  report.count = finding.count;
  report.fingerprint = fingerprint_of(finding);
  report.message = explanation.message;
  for (const auto& [label, text, site, object] : explanation.steps) {
    report.steps.push_back(
        {label, text, unless_empty(site.call), unless_empty(object), symbols.stack(site.stack)});
  }
  report.fix = explanation.fix;
  return report;
}

}  // namespace vkreel::lifetime
