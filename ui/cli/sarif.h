#pragma once

#include "ui/cli/terminal.h"

namespace vkreel::cli {

// A SARIF 2.1.0 log of one run. The result that these return lasts until the next is added.
class Sarif {
 public:
  void add_trace(const std::string& path);
  Json& add_finding(const Json& finding, const std::string& trace_path);

  // One that is about a trace as a whole.
  Json& add_error(const std::string& rule, const char* summary, const std::string& text,
                  const std::string& trace_path);

  // Says that the results are not all that there may be.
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

}  // namespace vkreel::cli
