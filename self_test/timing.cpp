#include "self_test/timing.h"

#include "base/error.h"
#include "base/text.h"

namespace vkreel::self_test {

CheckResult time_memory_types(Runner& runner, Report& report) {
  const auto take = [&](const Json& notes, std::optional<Timings> MemoryType::* timings) {
    size_t count = 0;
    for (const Json& type : notes.at("memory_types")) {
      if (!type.contains("unsupported")) {
        report.memory_type(type.at("index")).*
            timings = {type.at("write_mb_per_s"), type.at("read_mb_per_s"), type.at("submit_us")};
        ++count;
      }
    }
    if (count == 0) {
      throw Error("no host-visible memory type could be used");
    }
    return count;
  };
  take(runner.run_workload("timing-bare", {"time"}), &MemoryType::bare);
  const size_t count =
      take(runner.record_workload("timing-recorded", {"time"}), &MemoryType::recorded);
  return {Status::Pass, counted(count, "memory type") + ", bare and recorded"};
}

}  // namespace vkreel::self_test
