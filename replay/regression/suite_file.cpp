#include <fmt/format.h>
#include <glob.h>

#include <cmath>
#include <map>

#include "base/text.h"
#include "base/toml_file.h"
#include "replay/regression/baseline.h"
#include "replay/regression/find_files.h"
#include "replay/regression/suite.h"
#include "trace_format/container/launch.h"
#include "trace_format/frame_set.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

const TomlFile::Words kCaseKeys{
    "trace",  "name",         "frames",  "gpu",        "tolerance",       "other_gpu_tolerance",
    "memory", "suppressions", "fail_on", "time_limit", "frame_budget_ms", "allow_untrusted"};

fs::path path_from(const fs::path& folder, const fs::path& path) {
  return fs::absolute(path).lexically_normal().lexically_relative(
      fs::absolute(folder / ".").lexically_normal());
}

// Only * and ? are wildcards, and only in the pattern; everything in the folder's name is literal.
std::vector<fs::path> expand(const fs::path& folder, const std::string& pattern) {
  glob_t matches{};
  const fs::path base =
      replaced(folder.string(), {{'[', "\\["}, {'\\', "\\\\"}, {'*', "\\*"}, {'?', "\\?"}});
  glob((base / replaced(pattern, {{'[', "\\["}})).c_str(), 0, nullptr, &matches);
  std::vector<fs::path> paths(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  globfree(&matches);
  return paths;
}

class SuiteParser : TomlFile {
 public:
  explicit SuiteParser(const fs::path& path) : TomlFile(path), folder_(path.parent_path()) {}

  Suite parse() {
    for (const auto& [key, value] : root()) {
      if (std::ranges::count(kCaseKeys, key.str()) > 0) {
        fail(key.source(),
             fmt::format("'{}' must follow a [[case]] or a [defaults] line", key.str()));
      }
      require_known(key.source(), "key", key.str(), {"baselines", "defaults", "case"});
    }
    Case defaults;
    if (const toml::node* node = root().get("defaults")) {
      const toml::table& table = table_of(*node, "[defaults]");
      for (const char* key : {"trace", "name"}) {
        if (const toml::node* own = table.get(key)) {
          fail(own->source(), fmt::format("'{}' belongs to one [[case]]", key));
        }
      }
      apply_all(table, defaults);
    }
    if (const toml::node* node = root().get("case")) {
      for (const toml::node* each : items_of(*node)) {
        add_cases(table_of(*each, "[[case]]"), defaults);
      }
    }
    const toml::node* baselines = root().get("baselines");
    return {std::move(cases_), baselines != nullptr ? path_of("baselines", *baselines) : folder_,
            baselines != nullptr, std::move(sources_)};
  }

 private:
  struct Origin {
    size_t index;
    toml::source_index line;
    bool is_single_trace;
  };

  const toml::table& table_of(const toml::node& node, const char* header) const {
    if (!node.is_table()) {
      fail(node.source(), fmt::format("this must be a table that starts with a {} line", header));
    }
    return *node.as_table();
  }

  const std::string& text_of(std::string_view key, const toml::node& node) const {
    if (!node.is_string() || node.as_string()->get().empty()) {
      fail(node.source(), fmt::format("'{}' takes some text in quotes", key));
    }
    const std::string& text = node.as_string()->get();
    if (std::ranges::any_of(text, [](unsigned char letter) { return letter < ' '; })) {
      fail(node.source(),
           fmt::format("'{}' has a control character; in a path, write / for \\", key));
    }
    return text;
  }

  // A suite that was written on Windows may have backslashes as separators.
  std::string written_path(std::string_view key, const toml::node& node) const {
    std::string text = text_of(key, node);
    if (std::error_code ignored; !fs::exists(folder_ / text, ignored)) {
      std::ranges::replace(text, '\\', '/');
    }
    return text;
  }

  fs::path path_of(std::string_view key, const toml::node& node) const {
    return (folder_ / written_path(key, node)).lexically_normal();
  }

  double number_of(std::string_view key, const toml::node& node, const char* unit,
                   bool may_be_zero) const {
    const double number = node.is_number() ? node.value_or(-1.0) : -1;
    if (!std::isfinite(number) || number < 0 || (number == 0 && !may_be_zero)) {
      fail(node.source(), fmt::format("'{}' takes a number of {}, {}, without quotes", key, unit,
                                      may_be_zero ? "0 or more" : "above 0"));
    }
    return number;
  }

  size_t choice_of(const std::string& key, const toml::node& node, const Words& choices) const {
    require_known(node.source(), "value for " + key, text_of(key, node), choices);
    return static_cast<size_t>(std::ranges::find(choices, text_of(key, node)) - choices.begin());
  }

  std::string number_or_text(std::string_view key, const toml::node& node) const {
    return node.is_integer() ? std::to_string(node.as_integer()->get()) : text_of(key, node);
  }

  template <typename Work>
  auto at_line(const toml::node& node, Work work) const {
    try {
      return work();
    } catch (const Error& error) {
      fail(node.source(), error.what());
    }
  }

  std::string frames_of(const toml::node& node) const {
    std::string text;
    for (const toml::node* each : items_of(node)) {
      text += (text.empty() ? "" : ",") + number_or_text("frames", *each);
    }
    return text.empty() ? text : at_line(node, [&] { return checked_frames(text); });
  }

  void apply(const std::string& key, const toml::node& node, Case& to) const {
    if (key == "frames") {
      to.frames = frames_of(node);
    } else if (key == "gpu") {
      to.gpu = number_or_text(key, node);
    } else if (key == "tolerance" || key == "other_gpu_tolerance") {
      (key == "tolerance" ? to.tolerance : to.other_gpu_tolerance) =
          number_of(key, node, "delta E", true);
    } else if (key == "memory") {
      to.memory = static_cast<MemoryRule>(choice_of(key, node, {"compare", "same-gpu", "ignore"}));
    } else if (key == "fail_on") {
      to.fail_on = static_cast<lifetime::FailOn>(
          choice_of(key, node, {lifetime::kFailOnNames.begin(), lifetime::kFailOnNames.end()}));
    } else if (key == "time_limit") {
      to.time_limit = number_of(key, node, "seconds", false);
    } else if (key == "frame_budget_ms") {
      to.frame_budget_ms = number_of(key, node, "milliseconds", false);
    } else if (key == "allow_untrusted") {
      if (!node.is_boolean()) {
        fail(node.source(), "'allow_untrusted' takes true or false, without quotes");
      }
      to.allow_untrusted = node.as_boolean()->get();
    } else if (key == "suppressions") {
      for (const toml::node* each : items_of(node)) {
        const std::filesystem::path path = path_of(key, *each);
        at_line(*each, [&] { to.suppressions.load(path); });
      }
    }
  }

  void apply_all(const toml::table& table, Case& to) const {
    for (const auto& [key, value] : table) {
      if (key == "baselines") {
        fail(key.source(), "'baselines' must come before the first [[case]] or [defaults] line");
      }
      require_known(key.source(), "key", key.str(), kCaseKeys);
      apply(std::string(key.str()), value, to);
    }
  }

  std::vector<fs::path> traces_of(const toml::node& node, const fs::path& path) const {
    const std::string written = written_path("trace", node);
    if (written.find("**") != std::string::npos) {
      fail(node.source(),
           "there is no ** in a pattern; a folder stands for all the traces below it");
    }
    std::error_code ignored;
    std::vector<fs::path> traces;
    for (const fs::path& each :
         fs::exists(path, ignored) ? std::vector{path} : expand(folder_, written)) {
      if (fs::is_directory(each, ignored)) {
        std::ranges::move(at_line(node, [&] { return find_below(each, trace::kExtension); }),
                          std::back_inserter(traces));
      } else if (each == path || has_extension(each, trace::kExtension)) {
        traces.push_back(each.lexically_normal());
      }
    }
    if (traces.empty()) {
      fail(node.source(),
           fmt::format("there is no trace at {}; paths count from the suite's folder",
                       path.string()));
    }
    return traces;
  }

  // The folder that case names are relative to: the suite's, or for a trace outside that, the
  // folder that `trace` gives.
  fs::path naming_root(const std::string& path, bool is_single_trace) const {
    const size_t wildcard = path.find_first_of("*?");
    const fs::path root =
        is_single_trace || wildcard != std::string::npos
            ? fs::path(path.substr(0, is_single_trace ? path.size() : wildcard)).parent_path()
            : fs::path(path);
    return *path_from(folder_, root / ".").begin() == ".." ? root : folder_;
  }

  // The name becomes the path of a baseline.
  std::string name_of(const toml::node& node) const {
    const fs::path name = text_of("name", node);
    if (name.is_absolute() || std::ranges::any_of(name, [](const fs::path& part) {
          return part.empty() || part.string().starts_with('.') ||
                 part.extension() == kBaselineExtension;
        })) {
      fail(node.source(),
           "a name is a path for its baseline, so no part of it may be empty, "
           "start with a dot or end in .baseline");
    }
    return name;
  }

  void add_cases(const toml::table& table, Case each) {
    apply_all(table, each);
    const toml::node* source = table.get("trace");
    if (source == nullptr) {
      fail(table.source(), "this case needs a trace, like trace = \"game.vkreel\"");
    }
    const fs::path path = path_of("trace", *source);
    const std::vector<fs::path> traces = traces_of(*source, path);
    const bool is_single_trace = traces[0] == path;
    const fs::path root = naming_root(path, is_single_trace);
    const toml::node* name = table.get("name");
    if (name != nullptr && !is_single_trace) {
      fail(name->source(), "a folder or a pattern stands for many cases, so it takes no name");
    }
    if (!is_single_trace) {
      const fs::path below = (path_from(root, path) / "").lexically_normal().parent_path();
      sources_.push_back(
          {root, below.empty() || below == "." ? "*" : replaced(below.string(), {{'[', "\\["}})});
    }
    for (const fs::path& trace : traces) {
      each.trace = trace;
      each.name = name != nullptr ? name_of(*name) : case_name(trace, root);
      add_case(each, table.source(), is_single_trace);
    }
  }

  // A [[case]] for a single trace replaces the case that a folder or a pattern gives that trace.
  void add_case(const Case& each, const toml::source_region& where, bool is_single_trace) {
    const auto [entry, is_new] =
        origins_.try_emplace(each.name, Origin{cases_.size(), where.begin.line, is_single_trace});
    Origin& first = entry->second;
    if (is_new) {
      cases_.push_back(each);
    } else if (first.is_single_trace == is_single_trace ||
               cases_[first.index].trace != each.trace) {
      fail(where, fmt::format("line {} has a case named '{}' too; give one of them another name",
                              first.line, each.name));
    } else if (is_single_trace) {
      cases_[first.index] = each;
      first = {first.index, where.begin.line, true};
    }
  }

  fs::path folder_;
  std::vector<Case> cases_;
  std::vector<TraceGlob> sources_;
  std::map<std::string, Origin> origins_;
};

}  // namespace

Suite read_suite_file(const fs::path& path) { return SuiteParser(path).parse(); }

std::string case_name(const fs::path& trace, const fs::path& folder) {
  fs::path name = path_from(folder, trace);
  return has_extension(name, trace::kExtension) ? name.replace_extension() : name;
}

std::string checked_frames(const std::string& text) {
  return trimmed(text) == "none" || FrameSet(text).empty() ? "" : text;
}

}  // namespace vkreel::regression
