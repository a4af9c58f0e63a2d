// Writes the calls of a FakeRun to a trace, and checks that as `vkreel check` does: with the fast
// path for flat commands.
#pragma once

#include <sys/mman.h>

#include "tests/support/fake_run.h"
#include "trace_format/container/file_writer.h"
#include "trace_format/container/trace_writer.h"

namespace vkreel::test {

struct TraceCheck {
  std::vector<lifetime::Finding> every_finding;  // Includes repeated findings.
  std::set<CallNumber> decoded;                  // The calls that the fast path did not take.
  bool followed_addresses = false;
};

inline TraceCheck check_as_trace(
    const FakeRun& run, const lifetime::RuleTable& rules = lifetime::RuleTable::built_in()) {
  const File file(memfd_create("trace", MFD_CLOEXEC), "trace");
  trace::Builder header;
  const auto empty = header.CreateString("");
  const auto names = header.CreateString(trace::command_names());
  trace::FileWriter writer(file,
                           trace::finish(header, fb::CreateHeader(header, empty, empty, names,
                                                                  empty, 0, 0, sizeof(void*))),
                           1);
  for (const auto& [call, arguments] : run.calls) {
    trace::Call copy = call;
    copy.arguments = arguments.bytes();
    writer.move_to(1, std::max<ThreadId>(call.thread, 1));
    writer.add(copy);
  }
  writer.finish();

  TraceCheck result;
  const auto keep = [&](const lifetime::Finding& finding) {
    if (run.checks_nulls || finding.kind != lifetime::FindingKind::NullHandle) {
      result.every_finding.push_back(finding);
    }
    return true;
  };
  const trace::Trace trace(descriptor_path(file.descriptor()));
  lifetime::Checker checker(trace, keep, nullptr, rules);
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const codec::Decoded* arguments,
                                  const lifetime::CallOutcome& /*outcome*/) {
    if (arguments != nullptr) {
      result.decoded.insert(call.number);
    }
  });
  if (reader.ending().kind != trace::End::Exited) {
    throw Error(reader.ending().text());
  }
  result.followed_addresses = checker.follows_addresses();
  return result;
}

}  // namespace vkreel::test
