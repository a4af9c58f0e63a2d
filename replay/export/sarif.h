#pragma once

#include "replay/lifetime/report/finding_report.h"
#include "trace_format/codec/json.h"

namespace vkreel::exports {

// A SARIF 2.1.0 log of one run. The add functions that return a SARIF result let the caller give it
// more properties; the reference is valid until the next result is added.
class Sarif {
 public:
  using Json = codec::Json;

  void add_trace(const std::string& path);
  Json& add_finding(const lifetime::FindingReport& finding, const std::string& trace_path);

  // A result that is about a trace as a whole.
  Json& add_error(const std::string& rule, const char* summary, const std::string& text,
                  const std::string& trace_path);

  // Marks the run as unsuccessful, so that readers know that results may be missing.
  void add_failure(const std::string& text);

  Json log(const Json& properties) const;

 private:
  Json& add_result(Json rule, const Json& result);

  Json artifacts_ = Json::array();
  Json failures_ = Json::array();
  Json rules_ = Json::array();
  Json results_ = Json::array();
  std::map<std::string, size_t> rule_indices_;
};

}  // namespace vkreel::exports
