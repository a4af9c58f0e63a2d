#include "capture_layer/memory/host_write_encoder.h"

#if defined(__x86_64__) || defined(__i386__)
#include <smmintrin.h>
#define VKREEL_X86
#endif

#include "trace_format/api/access.h"
#include "trace_format/container/host_write.h"

namespace vkreel::layer {
namespace {

using trace::kMaskedBytes;
using trace::kWordBytes;

// A batch of words fits into one page of the spool.
constexpr size_t kWordBatchBytes = size_t{24} << 10;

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

void add_run(std::vector<Range>& runs, Range range) {
  if (!runs.empty() && runs.back().end == range.begin) {
    runs.back().end = range.end;
  } else {
    runs.push_back(range);
  }
}

#ifdef VKREEL_X86
[[gnu::target("sse4.1")]] void stream_in(const std::byte* source, std::span<std::byte> target) {
  // Only a fence orders streaming loads after earlier stores.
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
// data is taken whole, so that the packer can find it again in other uploads.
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

// Another thread may be writing the mapping right now. So each byte of it is read once, and the
// report is made from the reference.
void HostWriteEncoder::take_exactly(Range range, const std::byte* now) {
  const auto size = static_cast<size_t>(range.size());
  std::memcpy(reference_ + range.begin, now, size);
  add_run(runs_, range);
  taken_bytes_ += size;
}

void HostWriteEncoder::take_words(uint64_t offset, const std::byte* now,
                                  std::span<const uint64_t> masks) {
  add_run(word_runs_, {offset, offset + masks.size() * kMaskedBytes});
  masks_.insert(masks_.end(), masks.begin(), masks.end());
  std::byte* before = reference_ + offset;
  std::byte* const first = words_.extend(kBlock);
  std::byte* next = first;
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
  taken_bytes_ += static_cast<size_t>(next - first) + masks.size_bytes();
  words_.truncate(static_cast<size_t>(next - words_.data()));
  if (words_.size() + masks_.size() * sizeof(uint64_t) + word_runs_.size() * sizeof(Range) >=
      kWordBatchBytes) {
    report_words();
  }
}

void HostWriteEncoder::finish() {
  if (!runs_.empty()) {
    listener_.host_wrote({memory_, runs_, reference_});
    runs_.clear();
  }
  report_words();
  taken_bytes_ = 0;
}

void HostWriteEncoder::report_words() {
  if (word_runs_.empty()) {
    return;
  }
  listener_.host_wrote_words({memory_, word_runs_, masks_, words_.bytes()});
  word_runs_.clear();
  masks_.clear();
  words_.clear();
}

}  // namespace vkreel::layer
