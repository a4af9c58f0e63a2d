// What the report says about the machine.
#pragma once

#include <chrono>

#include "self_test/report.h"

namespace vkreel::self_test {

// The distribution, the kernel and the C library, but nothing that names the machine or its user.
Json describe_system();

// Fills in the loader, the GPU and its memory types. Throws UsageError if no GPU matches `wanted`,
// and Error if there is none, or if the driver crashes or hangs.
void describe_gpu(Report& report, const std::string& wanted, std::chrono::seconds patience);

}  // namespace vkreel::self_test
