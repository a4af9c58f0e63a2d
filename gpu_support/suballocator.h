// Hands out ranges of large blocks, first fit. A driver allows only so many allocations, and a game
// may have thousands of small things that need memory of the replay's.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "base/range_set.h"
#include "vk_common/memory_binding.h"

namespace vkreel::gpu {

inline constexpr uint64_t kPoolBlockSize = uint64_t{16} << 20;

// A Block is whatever owns the memory, such as DeviceMemory or OwnedBuffer. All blocks of one
// suballocator must be interchangeable. They last as long as it or a lease does, and an empty one
// is kept for the next request, so it holds about as much as was ever leased at once. A request
// larger than kPoolBlockSize gets a block of its own, which goes with its lease.
template <typename Block>
class Suballocator {
  struct Chunk {
    Block block;
    uint64_t origin;
    RangeSet vacant;
  };

 public:
  // Gives its range back when it goes.
  class Lease {
   public:
    Lease(std::shared_ptr<Chunk> chunk, Range range) : chunk_(std::move(chunk)), range_(range) {
      chunk_->vacant.remove(range_);
    }
    Lease(Lease&&) noexcept = default;
    Lease& operator=(Lease&&) = delete;
    ~Lease() {
      if (chunk_) {
        chunk_->vacant.add(range_);
      }
    }

    const Block& block() const { return chunk_->block; }
    uint64_t offset() const { return range_.begin; }

   private:
    std::shared_ptr<Chunk> chunk_;
    Range range_;
  };

  // make_block(size) returns a new Block. What gets aligned is the offset plus origin_of(block),
  // which may be a buffer's device address.
  template <typename MakeBlock>
  Lease take(uint64_t size, uint64_t alignment, MakeBlock make_block,
             uint64_t (*origin_of)(const Block&) = nullptr) {
    const auto aligned = [&](const Chunk& chunk, uint64_t offset) {
      const uint64_t begin = common::round_up(chunk.origin + offset, alignment) - chunk.origin;
      return Range{begin, begin + size};
    };
    for (const std::shared_ptr<Chunk>& chunk : chunks_) {
      for (const Range gap : chunk->vacant.ranges()) {
        if (const Range range = aligned(*chunk, gap.begin);
            size <= gap.size() && range.end <= gap.end) {
          return {chunk, range};
        }
      }
    }
    const uint64_t block_size =
        std::max(size + (origin_of != nullptr ? alignment : 0), kPoolBlockSize);
    auto chunk =
        std::make_shared<Chunk>(Chunk{make_block(block_size), 0, RangeSet({0, block_size})});
    chunk->origin = origin_of != nullptr ? origin_of(chunk->block) : 0;
    if (block_size == kPoolBlockSize) {
      chunks_.push_back(chunk);
    }
    return {chunk, aligned(*chunk, 0)};
  }

 private:
  std::vector<std::shared_ptr<Chunk>> chunks_;
};

}  // namespace vkreel::gpu
