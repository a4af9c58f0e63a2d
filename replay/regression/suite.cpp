#include "replay/regression/suite.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include <set>

#include "base/text_file.h"
#include "replay/regression/baseline.h"
#include "replay/regression/find_files.h"
#include "trace_format/container/launch.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

Suite suite_of(const std::vector<fs::path>& traces, const fs::path& folder) {
  Suite suite{std::vector<Case>(traces.size()), folder};
  for (size_t i = 0; i < traces.size(); ++i) {
    suite.cases[i].trace = traces[i];
    suite.cases[i].name = case_name(traces[i], folder);
  }
  return suite;
}

// A suite may give a case any name, so a baseline stores the file name of its trace.
bool is_named_after_its_trace(const fs::path& baseline, const fs::path& trace) {
  try {
    const std::optional<std::string> stored = read_baseline(baseline).value_or(Baseline()).trace;
    return !stored || fs::path(*stored).stem() == trace.stem();
  } catch (const Error&) {
    return true;
  }
}

// A trace that was deleted, or never fetched, must not silently stop being tested. If a folder or a
// pattern would have found the trace of a baseline, it stays a case, which fails.
void add_orphans(Suite& suite) {
  if (std::error_code ignored; (suite.sources.empty() && !suite.owns_baselines) ||
                               !fs::is_directory(suite.baselines / ".", ignored)) {
    return;
  }
  std::set<std::string> names;
  for (const Case& each : suite.cases) {
    names.insert(each.name);
  }
  for (const fs::path& baseline : find_below(suite.baselines / ".", kBaselineExtension)) {
    const std::string name = fs::path(case_name(baseline, suite.baselines)).replace_extension();
    if (names.contains(name)) {
      continue;
    }
    const std::string file = name + trace::kExtension;
    const auto source = std::ranges::find_if(suite.sources, [&](const TraceGlob& each) {
      return fnmatch(each.pattern.c_str(), file.c_str(), FNM_PATHNAME | FNM_LEADING_DIR) == 0;
    });
    std::error_code ignored;
    // If the trace is there, the suite has given it another name.
    if (source != suite.sources.end() && !fs::exists(source->root / file, ignored) &&
        is_named_after_its_trace(baseline, file)) {
      Case& orphan = suite.cases.emplace_back();
      orphan.name = name;
      orphan.trace = (source->root / file).lexically_normal();
      orphan.is_orphan = true;
    } else if (suite.owns_baselines) {
      suite.notes.push_back(baseline.lexically_normal().string() +
                            " belongs to no case of this suite, so it is not tested");
    }
  }
}

Suite read_folder(const fs::path& folder) {
  Suite suite = suite_of(find_below(folder, trace::kExtension), folder);
  if (suite.cases.empty()) {
    throw UsageError(fmt::format(
        "there are no traces in {}; record one with `vkreel record -o {} -- PROGRAM`, or name a "
        "suite's .toml file",
        folder.string(), (folder / "NAME.vkreel").string()));
  }
  suite.sources = {{folder, "*"}};
  return suite;
}

Suite read_any(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (error) {
    throw system_error("cannot open " + path.string(), error.value());
  }
  if (fs::is_directory(status)) {
    return read_folder(path);
  }
  if (has_extension(path, trace::kExtension)) {
    return suite_of({path}, path.parent_path());
  }
  Suite suite = read_suite_file(path);
  if (suite.cases.empty()) {
    throw UsageError(path.string() +
                     " has no cases; add a [[case]] line, and under it trace = \"game.vkreel\"");
  }
  return suite;
}

// A case's exact name is never taken as a pattern, even if it has * or [ in it.
void keep_only(const std::vector<std::string>& patterns, std::vector<Case>& cases) {
  std::vector<std::string_view> names(cases.size());
  std::ranges::transform(cases, names.begin(),
                         [](const Case& each) { return std::string_view(each.name); });
  std::set<std::string> picked;
  for (const std::string& pattern : patterns) {
    const bool is_name = std::ranges::count(names, pattern) > 0;
    bool has_match = false;
    for (const Case& each : cases) {
      if (is_name ? each.name == pattern : fnmatch(pattern.c_str(), each.name.c_str(), 0) == 0) {
        picked.insert(each.name);
        has_match = true;
      }
    }
    if (!has_match) {
      throw UsageError(
          fmt::format("no case is named '{}'; {}", pattern, suggestion(pattern, names)));
    }
  }
  std::erase_if(cases, [&](const Case& each) { return !picked.contains(each.name); });
}

void apply_overrides(const SuiteOverrides& overrides, Case& each) {
  each.frames = overrides.frames ? checked_frames(*overrides.frames) : each.frames;
  each.gpu = overrides.gpu.empty() ? each.gpu : overrides.gpu;
  each.fail_on = overrides.fail_on.value_or(each.fail_on);
  each.time_limit = overrides.time_limit ? overrides.time_limit : each.time_limit;
  if (overrides.tolerance) {
    each.tolerance = each.other_gpu_tolerance = overrides.tolerance;
  }
}

}  // namespace

Suite load_suite(const std::string& path, const SuiteOverrides& overrides) {
  // Read once for all cases, since a file may be a pipe.
  const auto for_all = lifetime::Suppressions::from_files(overrides.suppressions);
  Suite suite = read_any(path);
  suite.path = path;
  suite.baselines = overrides.baselines.empty() ? suite.baselines : fs::path(overrides.baselines);
  add_orphans(suite);
  if (!overrides.cases.empty()) {
    keep_only(overrides.cases, suite.cases);
  }
  for (Case& each : suite.cases) {
    apply_overrides(overrides, each);
    each.suppressions.add(for_all);
    each.baseline = (suite.baselines / (each.name + kBaselineExtension)).lexically_normal();
    std::error_code error;
    const uint64_t bytes = fs::file_size(each.trace, error);
    each.bytes = error ? 0 : bytes;
  }
  return suite;
}

std::vector<fs::path> Suite::input_files() const {
  std::vector<fs::path> files{path};
  for (const Case& each : cases) {
    files.push_back(each.trace);
    std::ranges::copy(each.suppressions.files(), std::back_inserter(files));
  }
  return files;
}

}  // namespace vkreel::regression
