// Takes a studio's assets and local paths out of what a trim writes. docs/trim.md lists what stays.
#pragma once

#include "replay/trim/plan.h"
#include "trace_format/codec/decoder.h"

namespace vkreel::trim {

// Zeroes all but the device addresses and handles, which work would crash without. `offset` is
// where the bytes lie in their memory or buffer, and gives the alignment of the addresses.
void blank_bytes(std::span<std::byte> bytes, uint64_t offset, const RangeSet& addresses);

void blank_arguments(api::Command command, void* arguments, codec::Arena& arena,
                     const RangeSet& addresses);

}  // namespace vkreel::trim
