#include "trace_format/container/read_ahead.h"

namespace vkreel::trace {
namespace {

// A batch is large enough that the threads seldom synchronise, and small enough to stay in a cache.
constexpr size_t kBatchCalls = 1024;
constexpr size_t kBatchBytes = size_t{256} << 10;

constexpr size_t kClaimedAhead = 8;

// Prefetches for writing, because the other core's cache held this memory last.
[[gnu::always_inline]] inline void claim(const void* start, size_t distance) {
#pragma GCC unroll 3
  for (size_t offset = 0; offset < 192; offset += 64) {
    // The address is an integer, since it may lie past the end of its block.
    const uintptr_t address = reinterpret_cast<uintptr_t>(start) + distance + offset;
    __builtin_prefetch(reinterpret_cast<const void*>(address), 1);  // NOLINT(*-int-to-ptr)
  }
}

flatbuffers::DetachedBuffer copy_of(const fb::HostWrite& write) {
  flatbuffers::FlatBufferBuilder out;
  const auto [data, runs, masks] =
      std::tuple(view(write.data()), view(write.runs()), view(write.written_words()));
  const auto data_copy =
      out.CreateVector(reinterpret_cast<const uint8_t*>(data.data()), data.size());
  const auto masks_copy = out.CreateVector(masks.data(), masks.size());
  const auto runs_copy = out.CreateVectorOfStructs(runs.data(), runs.size());
  out.Finish(fb::CreateHostWrite(out, write.memory(), runs_copy, data_copy, masks_copy));
  return out.Release();
}

}  // namespace

ReadAhead::ReadAhead(const Trace& trace, Preview preview, CallNumber last, std::stop_token stop,
                     OnUpload on_upload)
    : reader_(trace),
      preview_(std::move(preview)),
      last_(last),
      stop_(std::move(stop)),
      on_upload_(std::move(on_upload)),
      batches_([this] { run(); }) {}

void ReadAhead::run() {
  for (Batch* batch = batches_.next_to_fill(); batch != nullptr && fill(*batch);) {
    batch = batches_.next_to_fill();
  }
}

// Returns whether there may be more.
bool ReadAhead::fill(Batch& batch) {
  batch.calls.resize(kBatchCalls + kClaimedAhead);
  batch.used = 0;
  batch.upload = {};
  batch.decoder.arena().reset();
  for (size_t bytes = 0; batch.used < kBatchCalls && bytes < kBatchBytes;) {
    const Event* event = reader_.next();
    const auto* call = std::get_if<Call>(event);
    if (event == nullptr || (call != nullptr && call->number > last_)) {
      return false;
    }
    if (const auto* write = std::get_if<const fb::HostWrite*>(event);
        write != nullptr && on_upload_) {
      batch.upload = copy_of(**write);
      break;
    }
    if (call == nullptr) {
      // Uploads count towards the batch's size, as many may come with no call between them.
      bytes += kBatchBytes / 16;
      continue;
    }
    DecodedCall& entry = batch.calls[batch.used];
    claim(&entry + kClaimedAhead, 0);
    claim(batch.decoder.arena().frontier(), kClaimedAhead * sizeof entry);
    const bool is_decoded = reader_.decode_into(batch.decoder, *call, entry.arguments);
    if (preview_ && (is_decoded || !call->has_arguments)) {
      preview_(*call, is_decoded ? &entry.arguments : nullptr);
    }
    if (is_decoded) {
      bytes += call->arguments.size();
      entry.call = *call;
      entry.call.arguments = {};
      ++batch.used;
    }
  }
  return !stop_.stop_requested();
}

}  // namespace vkreel::trace
