// What the workload gives the GPU. The self-test computes from the same what must come back.
#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace vkreel::self_test {

// Each round is one submit, and builds on what the earlier rounds have left. They count from 1.
inline constexpr uint32_t kRounds = 4;

// Every buffer has one 32-bit word for each texel of a square image.
inline constexpr uint32_t kSide = 128;
inline constexpr uint32_t kWords = kSide * kSide;

inline constexpr uint32_t kBackground = 0x00C0FFEE;
inline constexpr uint32_t kUnwritten = 0xDEADBEEF;  // In a read-back buffer, before any work.

// One read-back of one round.
struct ResultId {
  uint32_t memory_type;
  uint32_t round;
  bool is_drawn;  // Otherwise it is computed.

  std::string file_name() const {
    return "type-" + std::to_string(memory_type) + "-round-" + std::to_string(round) +
           (is_drawn ? "-drawn.bin" : "-computed.bin");
  }
};

// No two memory types or rounds share their data, so none can pass for another.
constexpr uint32_t noise(uint32_t memory_type, uint32_t round, uint32_t index) {
  const uint32_t mixed = (memory_type << 24U | round << 16U | index) * 0x9E3779B1U;
  return (mixed ^ mixed >> 15U) * 0x85EBCA6BU;
}

// The first round writes the whole upload, and each later round one part. A trim must restore the
// rest.
inline void write_upload(std::span<uint32_t> words, uint32_t memory_type, uint32_t round) {
  const uint32_t first = (round - 1) * (kWords / kRounds);
  const uint32_t end = round == 1 ? kWords : first + kWords / kRounds;
  for (uint32_t index = first; index < end; ++index) {
    words[index] = noise(memory_type, round, index);
  }
}

// The edges lie between pixels, so every GPU covers the same ones.
struct Square {
  uint32_t left;
  uint32_t top;
  uint32_t side;
  uint32_t key;  // It is drawn with the upload's texels XOR this.
};

// Each round's square covers a part of the one before.
constexpr Square square_of(uint32_t memory_type, uint32_t round) {
  return {round * 16, round * 12, kSide / 3, noise(memory_type, round, kWords)};
}

}  // namespace vkreel::self_test
