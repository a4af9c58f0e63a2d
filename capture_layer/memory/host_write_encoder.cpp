#include "capture_layer/memory/host_write_encoder.h"

#if defined(__x86_64__) || defined(__i386__)
#include <smmintrin.h>
#define VKREEL_X86
#endif

#include "trace_format/api/access.h"

namespace vkreel::layer {
namespace {

using trace::kMaskedBytes;
using trace::kWordBytes;

constexpr size_t kRunRecordBytes = size_t{1} << 20;

// So that it is one record of the spool.
constexpr size_t kWordRecordBytes = size_t{24} << 10;

uint64_t differing_words(const std::byte* left, const std::byte* right) {
  uint64_t equal = 0;
#ifdef __SSE2__
  const auto same = [&](size_t at) {
    return _mm_cmpeq_epi32(api::load<__m128i_u>(left + at), api::load<__m128i_u>(right + at));
  };
#pragma GCC unroll 4
  for (size_t at = 0; at < kMaskedBytes; at += 64) {
    const __m128i words = _mm_packs_epi16(_mm_packs_epi32(same(at), same(at + 16)),
                                          _mm_packs_epi32(same(at + 32), same(at + 48)));
    equal |= static_cast<uint64_t>(_mm_movemask_epi8(words)) << at / kWordBytes;
  }
#else
  for (size_t at = 0; at < kMaskedBytes; at += kWordBytes) {
    equal |= uint64_t{api::load<uint32_t>(left + at) == api::load<uint32_t>(right + at)}
             << at / kWordBytes;
  }
#endif
  return ~equal;
}

void add_run(std::vector<fb::Run>& runs, Range range) {
  if (!runs.empty() && runs.back().offset() + runs.back().size() == range.begin) {
    runs.back() = {runs.back().offset(), runs.back().size() + range.size()};
  } else {
    runs.emplace_back(range.begin, range.size());
  }
}

#ifdef VKREEL_X86
[[gnu::target("sse4.1")]] void stream_in(const std::byte* source, std::span<std::byte> target) {
  // Streaming loads are ordered with nothing else.
  _mm_mfence();
  for (size_t at = 0; at < target.size(); at += sizeof(__m128i)) {
    _mm_storeu_si128(
        reinterpret_cast<__m128i*>(&target[at]),
        _mm_stream_load_si128(reinterpret_cast<__m128i*>(const_cast<std::byte*>(source + at))));
  }
}
#endif

}  // namespace

void read_uncached(const std::byte* source, std::span<std::byte> target) {
  size_t head = target.size();
  size_t middle = 0;
#ifdef VKREEL_X86
  if (__builtin_cpu_supports("sse4.1")) {
    head = std::min(target.size(), -reinterpret_cast<uintptr_t>(source) % sizeof(__m128i));
    middle = (target.size() - head) / sizeof(__m128i) * sizeof(__m128i);
    stream_in(source + head, target.subspan(head, middle));
  }
#endif
  std::copy_n(source, head, target.data());
  std::copy(source + head + middle, source + target.size(), target.data() + head + middle);
}

// Where a few words among old data change, as in a table of matrices, those alone are taken. New
// data is taken whole, so that it keeps its likeness to other uploads.
void HostWriteEncoder::take_block(Range range, const std::byte* now) {
  static constexpr std::array<std::byte, kMaskedBytes> kZeros{};
  const std::byte* before = reference_ + range.begin;
  const auto steps = static_cast<size_t>(range.size() / kMaskedBytes);
  std::array<uint64_t, kBlock / kMaskedBytes> masks;
  size_t first = steps;
  size_t end = 0;
  size_t changed_steps = 0;
  size_t changed_words = 0;
  for (size_t i = 0; i < steps; ++i) {
    masks[i] = differing_words(now + i * kMaskedBytes, before + i * kMaskedBytes);
    if (masks[i] != 0) {
      first = std::min(first, i);
      end = i + 1;
      ++changed_steps;
      changed_words += trace::count_words(masks[i]);
    }
  }
  if (changed_steps > 0 && 2 * changed_words * kWordBytes <= changed_steps * kMaskedBytes &&
      std::memcmp(before + first * kMaskedBytes, kZeros.data(), kZeros.size()) != 0) {
    take_words(range.begin + first * kMaskedBytes, now + first * kMaskedBytes,
               std::span(masks).subspan(first, end - first));
  } else {
    for (size_t i = first; i < end; ++i) {
      if (masks[i] != 0) {
        take_exactly(range.part(i * kMaskedBytes, kMaskedBytes), now + i * kMaskedBytes);
      }
    }
  }
  const size_t done = steps * kMaskedBytes;
  if (std::memcmp(now + done, before + done, static_cast<size_t>(range.size() - done)) != 0) {
    take_exactly({range.begin + done, range.end}, now + done);
  }
}

// Each byte of the mapping is read once for both: another thread may be writing it right now.
void HostWriteEncoder::take_exactly(Range range, const std::byte* now) {
  const auto size = static_cast<size_t>(range.size());
  std::memcpy(reference_ + range.begin, now, size);
  add_run(runs_, range);
  run_bytes_ += size;
  if (run_bytes_ + runs_.size() * sizeof(fb::Run) >= kRunRecordBytes) {
    write_runs();
  }
}

void HostWriteEncoder::take_words(uint64_t offset, const std::byte* now,
                                  std::span<const uint64_t> masks) {
  add_run(word_runs_, {offset, offset + masks.size() * kMaskedBytes});
  masks_.insert(masks_.end(), masks.begin(), masks.end());
  std::byte* before = reference_ + offset;
  std::byte* next = words_.extend(kBlock);
  for (uint64_t mask : masks) {
    for (; mask != 0; mask &= mask - 1, next += kWordBytes) {
      const size_t at = std::countr_zero(mask) * kWordBytes;
      const auto word = api::load<uint32_t>(now + at);
      api::store(before + at, word);
      api::store(next, word);
    }
    now += kMaskedBytes;
    before += kMaskedBytes;
  }
  words_.truncate(static_cast<size_t>(next - words_.data()));
  if (words_.size() + masks_.size() * sizeof(uint64_t) + word_runs_.size() * sizeof(fb::Run) >=
      kWordRecordBytes) {
    write_words();
  }
}

void HostWriteEncoder::finish() {
  write_runs();
  write_words();
}

void HostWriteEncoder::write_runs() {
  if (runs_.empty()) {
    return;
  }
  out_.Clear();
  uint8_t* next = nullptr;
  const auto data = out_.CreateUninitializedVector(std::exchange(run_bytes_, 0), &next);
  for (const fb::Run& run : runs_) {
    std::memcpy(next, reference_ + run.offset(), static_cast<size_t>(run.size()));
    next += run.size();
  }
  stream_.write(trace::Tag::HostWrite,
                trace::finish(out_, fb::CreateHostWrite(out_, memory_,
                                                        out_.CreateVectorOfStructs(runs_), data)));
  runs_.clear();
}

void HostWriteEncoder::write_words() {
  if (word_runs_.empty()) {
    return;
  }
  out_.Clear();
  const auto data = trace::create_bytes(out_, words_.bytes());
  const auto masks = out_.CreateVector(masks_);
  const auto runs = out_.CreateVectorOfStructs(word_runs_);
  stream_.write(trace::Tag::HostWrite,
                trace::finish(out_, fb::CreateHostWrite(out_, memory_, runs, data, masks)));
  word_runs_.clear();
  masks_.clear();
  words_.clear();
}

}  // namespace vkreel::layer
