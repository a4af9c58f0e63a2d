// The numbers by which a trace names things. All count from 1; 0 means none.
#pragma once

#include <cstdint>

namespace vkreel {

using ObjectId = uint32_t;
using AllocatorId = uint32_t;
using StackId = uint32_t;
using ThreadId = uint32_t;
using CallNumber = uint64_t;
using FrameNumber = uint64_t;

// A handle that no recorded call returned.
inline constexpr ObjectId kUnknownObject = 0xFFFFFFFF;

}  // namespace vkreel
